"""Where a robot wants to drive. The guard then limits that to what is safe."""
