"""What a segmentation costs."""
