"""The project file's schema."""
