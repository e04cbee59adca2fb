# Each robot hears those above, below and beside it in a 3 by 3 grid.
robots: 9
topology: {kind: grid, columns: 3}
protocol: {sigma: 0.7}
tolerance: 1e-6
seed: 1
