"""A table with one row per decision to a log, with every check of its columns."""
