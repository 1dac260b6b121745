"""From timed rows to a series with one value a step."""
