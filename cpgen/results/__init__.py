"""A segmentation with its uncertainty, report, picture and saved form."""
