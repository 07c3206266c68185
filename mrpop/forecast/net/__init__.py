"""The future of net migration, and the gross flows that carry it through the projection."""
