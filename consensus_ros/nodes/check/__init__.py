"""`consensus-ros check`: listening to real robots, and measuring them, before a run."""
