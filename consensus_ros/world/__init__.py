"""What stands in the plane, and how far apart things are. Lengths are metres, angles radians."""
