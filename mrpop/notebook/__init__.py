"""Data sets, fits and results as a notebook shows them: in short tables, and in the bulletin's charts."""
