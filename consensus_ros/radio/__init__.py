"""A radio link on which the air does the sum: samples in, sums out. docs/radio.md explains it."""
