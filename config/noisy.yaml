# Receiver noise makes the paper's rule diverge. The laplacian rule with a shrinking step copes.
robots:
  - {name: alpha, position: [-2.5]}
  - {name: bravo, position: [-1.5]}
  - {name: charlie, position: [-0.5]}
  - {name: delta, position: [0.5]}
  - {name: echo, position: [1.5]}
  - {name: foxtrot, position: [2.5]}
topology: {kind: ring}
channel: {fading: rayleigh, reciprocal: true, noise_std: 0.3}
protocol: {kind: laplacian, decay: true}
rounds: 2000
seed: 1
