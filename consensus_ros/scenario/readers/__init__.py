"""Reading the files that users write: text, YAML, tables and graphs."""
