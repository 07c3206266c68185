"""Bayesian autoregressions of migration (Bijak, 2005)."""
