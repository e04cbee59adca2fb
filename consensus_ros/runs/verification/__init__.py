"""Whether a record proves what it says. It uses none of the nodes' rules, sums or judge."""
