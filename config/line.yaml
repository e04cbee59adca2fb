# A chain. News takes many rounds to travel from one end to the other.
robots: 6
topology: {kind: line}
protocol: {sigma: 0.7}
tolerance: 1e-6
seed: 1
