"""What a robot decides in each round: what to send, and what to make of the sums. No ROS."""
