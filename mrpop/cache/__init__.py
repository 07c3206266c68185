"""Results of stages, kept under the hash of all that went into them."""
