"""What happened at a date that the user gives."""
