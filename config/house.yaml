# A wedge of five TurtleBots crosses a house. It goes through each door in file, and forms again.
# Only alpha knows the goal. The others have the map, and learn the way from the channel's sums.
map: maps/house.yaml  # as Nav2's map saver writes it
robots:
  - {name: alpha, position: [2.0, 2.9], yaw: 1.0}
  - {name: bravo, position: [0.8, 2.2], yaw: 2.0}
  - {name: charlie, position: [3.0, 1.6], yaw: 1.5}
  - {name: delta, position: [0.7, 0.9]}
  - {name: echo, position: [2.2, 0.7], yaw: 0.5}
motion: {robot: turtlebot3_burger, model: unicycle, latency: 0.2}
protocol: {kind: flocking}
leaders: [alpha]
route: {waypoints: [[10.3, 1.6]], speed: 0.15}  # alpha plans the way there
formation: {shape: wedge, spacing: 0.6, heading: travel}
tolerance: 0.05
seed: 1
