"""The tables of a release in the formats of other programs."""
