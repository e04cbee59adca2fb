"""A fading model and an update rule of your own. See docs/python.md."""

import numpy as np
from scipy import stats

from consensus_ros import Rule

shadowing = stats.lognorm(0.5)


def cautious_update(state, heard, sigma):
    """Like the σ-update, but a weak signal is trusted less."""
    return state + sigma * (heard.state_sum - state * heard.gain_sum) / (1 + heard.gain_sum)


def cautious_matrix(gains, sigmas):
    totals = gains.sum(axis=1)
    return np.eye(len(gains)) + (sigmas / (1 + totals))[:, None] * (gains - np.diag(totals))


cautious = Rule(cautious_update, cautious_matrix)
