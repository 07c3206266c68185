"""Great Expectations suites for the input tables."""
