"""Many stations as one question."""
