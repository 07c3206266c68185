"""Expert judgement: targets, changes, known events, special populations, constraints and scenarios."""
