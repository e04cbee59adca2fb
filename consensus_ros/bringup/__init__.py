"""From a scenario to running processes, with or without `launch`."""
