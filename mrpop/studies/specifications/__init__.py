"""Closed and open projections of regional totals (Raymer, Abel and Rogers, 2011)."""
