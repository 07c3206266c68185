"""What the report says of each region, and of the regions side by side."""
