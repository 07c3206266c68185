"""The warehouse schema, its migrations and its queries."""
