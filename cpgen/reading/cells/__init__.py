"""What one cell is, and a column of them as numbers."""
