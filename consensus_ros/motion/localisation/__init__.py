"""From readings of a pose to a pose that can be trusted."""
