"""Draws reduced to the tables of a release."""

from mrpop.summary.statistics import STATISTICS
from mrpop.summary.tables import PRINCIPAL, Summary, summarise

__all__ = ["PRINCIPAL", "STATISTICS", "Summary", "summarise"]
