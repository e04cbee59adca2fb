"""Speed and scale, each against a baseline from the same run. See docs/performance.md."""
