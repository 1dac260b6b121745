"""From cells to each row's time."""
