"""Runs without ROS: one with all its events, or a batch with only their results."""
