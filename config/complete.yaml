# Everyone hears everyone: the fastest network, and the one that ends nearest the average.
robots: 6  # a count gives random starts
topology: {kind: complete}
protocol: {sigma: 0.5}  # smaller is slower, and ends nearer the average
tolerance: 1e-6
seed: 1
