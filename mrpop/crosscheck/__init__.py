"""Checking mrpop's numbers against R and JAGS."""
