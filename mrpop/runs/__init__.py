"""Whole runs, from a project file to a folder: the stages in order, with their caches and their record."""
