"""Constants of the adjustment for missing outcomes and dropout."""

FEWEST_ALL_BLANK = 10
"""Fewer decisions of one action may all be blank by chance, and they are warned of as sparse."""
USUAL_BLANK_SHARE, ALL_BLANK_LEVEL = 0.5, 1e-3
"""A stage has no outcome by design if chance would hardly do that, even with half missing."""

LEAST_CHANCE = 0.05
"""No decision stands for more than twenty, so that a few cannot decide an estimate."""
FEW_UNCENSORED, HEAVIEST_OF_FEW = 20, 2.0
"""The few who go on where nearly all stop cannot stand for the rest, so the fitted mean does."""
FLOOR_SHARE = 0.02
"""Where the least chance binds in more of the decisions, the fitted means can bias an estimate."""
CERTAIN_LOSSES = 10.0
"""Where none of so many expected losses occurs, as at a stage whose outcome is 0, none can."""

FEWEST_LOSSES = 10
"""Fewer missing outcomes or departures than this say nothing of what they depend on."""
FOLDS = 5
"""Each unit's chances and mean outcomes are fitted to the other four fifths of the units."""
MOST_ROWS = 200_000
"""So many decisions fit these models closely enough, so a larger log is sampled by episode."""
MOST_EFFECT_COEFFICIENTS = 400
"""With many actions and columns, only the first columns are multiplied by the action."""
LONGEST_STREAK = 5
"""Longer runs of missed outcomes are too rare to tell apart."""
TUNED_ITERATIONS, MOST_ITERATIONS, SETTLED_CHANCE = 4, 200, 0.003
"""A logit's priors are chosen in its first steps, and it stops once its chances hardly move."""
LONGEST_STEP, LARGEST_LOG_ODDS = 3.0, 7.0
"""Newton's method overshoots where losses are rare, and never stops where a group has none."""
GROUP_Z = 3.0
"""States, cells or times get effects of their own where they differ so clearly beyond the fit."""
NEGLIGIBLE_BIAS = 0.25
"""Dropout is modelled by state and action alone while that is off by fewer standard errors."""

REFIT_GROWTH = 0.35
"""Where dropout rules out the fused pass, NSAVE refits once the episodes have grown so much."""
