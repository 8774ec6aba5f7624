"""The thresholds at which a fit warns, or adds a note."""

SPARSE_COUNT = 10
"""The mean of fewer transitions is far from normal, and their spread says little of its error."""
