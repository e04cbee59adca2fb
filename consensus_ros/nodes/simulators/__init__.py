"""The nodes that stand in for real bases: one kinematic base, or a whole fleet in physics."""
