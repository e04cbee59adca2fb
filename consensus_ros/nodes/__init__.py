"""The ROS nodes, and the plain-Python round protocol inside them."""
