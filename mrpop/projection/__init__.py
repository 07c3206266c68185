"""Rogers' multiregional projection: a fast factored engine, and the textbook matrix form."""
