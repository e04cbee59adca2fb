"""Run records: writing, reading, verifying, exporting and reporting."""
