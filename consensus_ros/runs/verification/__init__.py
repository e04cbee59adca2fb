"""Whether a record proves what it says. No code that the nodes compute with is used here."""
