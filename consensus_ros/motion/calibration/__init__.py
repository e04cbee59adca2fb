"""Measuring a base and its sensors from a short drive."""
