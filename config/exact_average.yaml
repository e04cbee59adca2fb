# When both directions of a link fade alike, the laplacian rule keeps the true average.
robots: 6
topology: {kind: ring}
channel: {fading: rayleigh, reciprocal: true}
protocol: {kind: laplacian}
tolerance: 1e-10
seed: 1
