"""A level for each regime over a shared baseline."""
