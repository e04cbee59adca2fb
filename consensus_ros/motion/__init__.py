"""Moving robots in the plane. Lengths are metres, angles radians, times seconds.

Arrays have an entry per robot: one in a robot node, and all robots of all trials in the simulator.
"""
