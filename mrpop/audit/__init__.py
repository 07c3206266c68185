"""The audit trail: what a release was made from, and what has become of it."""
