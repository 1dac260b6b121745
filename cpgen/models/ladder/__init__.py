"""The threshold ladder."""
