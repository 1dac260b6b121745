"""Finds the table in a grid, and the part that each column and row plays."""
