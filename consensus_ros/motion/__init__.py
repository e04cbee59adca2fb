"""Moving robots in the plane. Lengths are metres, angles radians, times seconds."""
