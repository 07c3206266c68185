"""Population groups, forecast from their regions and from how each has differed from them."""
