# A wedge forms, travels past two posts, becomes a line for a gap, and arrives.
# Only alpha knows the route. The others steer by the channel's sums and by what they sense.
robots:
  - {name: alpha, position: [0.5, 0.0]}
  - {name: bravo, position: [-0.2, 1.0], yaw: -2.0}
  - {name: charlie, position: [0.3, -0.9], yaw: 1.5}
  - {name: delta, position: [-0.9, 0.2], yaw: 3.0}
  - {name: echo, position: [-0.8, -0.7]}
protocol: {kind: flocking}  # sends velocity beside position, ten times a second
motion: {model: unicycle}
leaders: [alpha]
route: {waypoints: [[8.8, 0]], speed: 0.15}  # for the formation's centre
formation:
  shape: wedge
  spacing: 0.6
  assign: nearest
  changes: [{at: 50, shape: line, spacing: 0.5}]  # seconds after the start
obstacles:
  - {position: [1.4, 0.8], radius: 0.12}
  - {position: [2.0, -0.45], radius: 0.15}
  - {position: [7.0, 0.85], radius: 0.55}  # the two sides of the gap
  - {position: [7.0, -0.85], radius: 0.55}
tolerance: 0.03
seed: 1
