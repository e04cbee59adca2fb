"""Moving robots in the plane. Lengths are metres, angles radians, times seconds.

A point or a vector in the plane is a complex number, x + iy, so that turning it is a product.
Arrays have an entry per robot: one in a robot node, and all robots of all trials in the simulator.
"""
