"""Small areas, forecast from their parents and from how each has differed from its own."""
