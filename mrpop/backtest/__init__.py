"""Scoring past forecasts against what happened."""
