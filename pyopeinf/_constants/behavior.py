"""The constants for a behavior that drifts, or whose probabilities nobody logged."""

TAIL_SHARE, FEWEST_TAIL_ROWS = 0.005, 20
"""A behavior that drifts weighs most on this share of the decisions, at one end of a feature. The
mean weight of fewer rows would be noise."""
