"""What connects a robot node to a base and its sensors."""
