# Four robots, each with a radio of its own. Every robot gets this same file.
robots:
  - {name: alpha, position: [-1.2, -0.9]}
  - {name: bravo, position: [1.4, -1.1]}
  - {name: charlie, position: [0.9, 1.3]}
  - {name: delta, position: [-1.0, 0.8]}
radio:
  sample_rate: 250e3
  transmit: "ipc://run/{name}.tx"  # relative to the folder in which you start
  receive: "ipc://run/{name}.rx"
tolerance: 0.02  # the robots find out by themselves when all are this near
rounds: 2000     # of 33 ms
