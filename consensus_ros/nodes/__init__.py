"""The ROS nodes, a file each. `main` holds their executables."""
