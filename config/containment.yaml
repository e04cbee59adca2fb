# Three leaders stand in a triangle, and the followers come inside it without knowing who leads.
robots:
  - {name: north, position: [0.0, 1.5]}
  - {name: west, position: [-1.4, -0.9]}
  - {name: east, position: [1.4, -0.9]}
  - {name: alpha, position: [-2.2, 1.6]}
  - {name: bravo, position: [2.4, 1.2], yaw: 3.0}
  - {name: charlie, position: [0.3, -2.4], yaw: 1.5}
  - {name: delta, position: [-2.6, -0.2]}
leaders: [north, west, east]
motion: {model: unicycle}
tolerance: 0.01  # done when no follower is more than 1 cm outside the triangle
seed: 1
