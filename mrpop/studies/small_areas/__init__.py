"""Age patterns of migration in small areas (Yeung and Alexander, 2023)."""
