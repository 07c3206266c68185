"""Draws reduced to the tables of a release."""
