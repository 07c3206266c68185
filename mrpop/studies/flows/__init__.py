"""Bilinear models of a table of flows by origin, destination and age, with no population at risk."""
