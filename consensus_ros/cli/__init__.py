"""The `consensus-ros` command."""
