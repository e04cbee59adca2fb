"""Questions about many runs: predictions, sweeps and the paper's experiments."""
