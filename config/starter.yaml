# A scenario to start from. Only `robots` is required; docs/scenarios.md lists every key.

# A list like this one, a count (`robots: 30`) or a table (`robots: {file: robots.csv}`).
robots:
  - {name: alpha, position: [0.0, 0.0]}              # 1 to 3 coordinates, in metres
  - {name: bravo, position: [2.0, 1.0], sigma: 0.3}  # optional: sigma, yaw, offset
  - {name: charlie, position: [1.0, 3.0]}
  - {name: delta, position: [-1.0, 2.0]}

topology:
  kind: ring          # complete, ring, directed_ring, line, star, grid, random or range
  # For links of your own, replace `kind` with `edges` or with `file: edges.csv`.
  # edges: [[alpha, bravo], [bravo, charlie], [charlie, delta], [delta, alpha, 2.5]]

channel:
  fading: uniform     # uniform, ideal, rayleigh, rician or nakagami
  time_varying: true  # false draws the gains once
  noise_std: 0        # with noise, use the laplacian rule and decay

protocol:
  kind: superposition # or laplacian for the exact average, flocking to follow a leader
  sigma: 0.5          # strictly between 0 and 1

motion:
  model: ideal        # holonomic, unicycle, or external for your own robots

# Without a formation, the robots meet.
# formation: {shape: circle, spacing: 0.6, assign: nearest}

rounds: 500           # at most; exactly this many without a tolerance
tolerance: 1e-6       # for robots that drive, try 0.02
seed: 1
