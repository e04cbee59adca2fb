"""What a scenario holds, and how users' files become one."""
