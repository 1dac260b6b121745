"""Ways to find the segmentation that costs least."""
