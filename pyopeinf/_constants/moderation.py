"""Constants of subgroups, moderators and clusters."""

FEWEST_UNITS_IN_A_GROUP = 3
"""The spread of two units leaves one degree of freedom, and an interval too wide to mean much."""
MOST_GROUPS, MOST_COEFFICIENTS = 200, 60
"""Each repeat keeps every unit's influence on every estimate. More groups than this mean that the
column is a number, or an id."""
COLLINEAR = 1e-9
"""A column of which the earlier ones leave a smaller share differs from them by rounding alone."""
NEWTON_STEPS, NEWTON_TOLERANCE = 60, 1e-10
"""A step changes no log ratio by more than 1, so a ratio that needs more steps is 0 or infinite."""
DF_PER_EXPECTED_UNIT = 0.2
"""Normal scores leave an estimate about as many degrees of freedom as the units that it rests on.
They hardly ever leave under this share."""
FEWEST_CLUSTERS_FOR_SCALES = 30
"""Fewer clusters give too noisy a scale to weight by, so NSAVE then weights decisions equally."""
