"""Watching new values for a change."""
