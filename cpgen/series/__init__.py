"""Whatever a user passes, to checked values on a timeline."""
