"""The methods of published studies that stand apart from a projection by age and sex."""
