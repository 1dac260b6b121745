"""What runs searches for you."""
