"""Time-outs for tests that run in real time."""

PATIENT = {f"{kind}_timeout": 600 for kind in ("round", "start", "rejoin", "source", "stuck")}
"""A `timing` under which no deadline passes before the test's own."""
