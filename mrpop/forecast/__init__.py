"""From fitted models to draws of future rates by single year of age."""
