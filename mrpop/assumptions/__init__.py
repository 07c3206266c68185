"""An office's own assumptions: the tables that it states, and those that each release gives back."""
