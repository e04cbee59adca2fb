# Three physical robots form a triangle. See docs/robots.md, and rehearse it first:
#   consensus-ros simulate lab --set motion.model=unicycle
robots:
  # Where each robot stands when its odometry reads zero, in one frame of your choice.
  - {name: alpha, position: [-1.0, -0.5], yaw: 0.0}
  - {name: bravo, position: [1.0, -0.5], yaw: 0.0}
  - {name: charlie, position: [0.0, 1.0], yaw: 0.0}
motion:
  model: external
  radius: 0.1      # of a disc that covers the whole robot
  max_speed: 0.15
  sensing: scan    # or `poses`, if the robots have no laser scanner
  arena: {x: [-1.5, 1.5], y: [-1.5, 1.5]}
  base:            # relative topics lie in each robot's namespace: /alpha/odom
    pose_topic: odom
    cmd_vel_topic: cmd_vel
    scan_topic: scan
formation: {shape: circle, spacing: 0.6}
tolerance: 0.05
