"""The update rules. The file that is named like `protocol.kind` holds that rule as `RULE`."""
