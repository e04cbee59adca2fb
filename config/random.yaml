# A random strongly connected digraph, which the seed decides.
robots: 10
topology: {kind: random, degree: 3}  # each robot hears three others
protocol: {sigma: 0.7}
tolerance: 1e-6
seed: 1
