"""Runs without ROS, and the parts of a run that the channel node shares with them."""
