"""Why each region's future differs from its past."""
