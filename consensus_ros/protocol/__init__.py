"""A round of the protocol: its messages, each side of it, membership and the outcome. No ROS."""
