"""What all nodes need from ROS: processes, parameters, topics and diagnostics."""
