# Each robot hears only the one before it. With one neighbour, the gain cancels out of Y / Y'.
robots: 6
topology: {kind: directed_ring}
protocol: {sigma: 0.5}  # the fastest for this network
tolerance: 1e-6
seed: 1
