"""Simulated bases, which take commands and give readings as real ones do."""
