"""The thresholds at which a fit warns, refuses, or adds a note. None of them moves an estimate."""

# The rewards' scale
LARGEST_REWARD, SMALLEST_REWARD = 1e140, 1e-140
"""Between these sizes, sums of squared rewards neither overflow nor underflow."""
LARGEST_VALUE_IN_SDS = 1e9
"""Where a value is more standard deviations of the reward than this, rounding blurs the actions."""
CONSTANT_REWARD_RANGE = 1e-14
"""Rewards whose range is a smaller share of their size differ only by rounding."""

# Positivity
SHORTFALL_SLACK, SHORTFALL_ERRORS = 0.05, 5.0
"""The mean of [A = a] / b may fall short of 1 by this much, for rounded probabilities, plus so many
standard errors. They are many because the terms are skewed."""
SMALL_CHANCE = 0.05
"""An action with a smaller chance has a weight above 20, so a few rows decide what it is worth."""
FEW_EXPECTED_DRAWS, UNDRAWN_SHARE = 3.0, 0.02
"""Rows whose chances add up to so little show the action in none of them in 5% of trials. Where
they are a larger share of all rows, their outcomes can move an estimate by its standard error."""
FEWEST_ROWS_OF_AN_ACTION = 30
"""With fewer rows, a function of the features extrapolates the action's effect by chance."""
RANGE_EDGE_ROWS = 5
"""An action's range of a feature ends this many rows from its extremes, to leave out outliers."""
OUT_OF_RANGE_FACTOR, OUT_OF_RANGE_SLACK = 4.0, 0.02
"""Some logged decisions lie outside that range too. A policy may have this multiple of their share,
and this much more."""

# Actions that were not drawn afresh
DEPENDENT_DRAWS_Z = 4.0
"""Sound data pass this about once in 15,000 tests, and a log has only a few."""
DRAWS_SUMMED = (1, 8)
"""The last draw shows a kept action, and the last eight a block. All earlier ones are tried too."""
DRAWS_TESTED, ACTIONS_TESTED_FOR_DRAWS = 100_000, 8
"""So many decisions show a correlation of 0.015, so a larger log is sampled. Rarer actions than
the commonest few have too few draws to show one."""

# Sparse cells
SPARSE_COUNT = 10
"""The mean of fewer transitions is far from normal, and their spread says little of its error."""
EXTREME_OUTCOME_SDS = 4.0
"""A single transition is seldom off by more standard deviations than this."""
SPARSE_BIAS_ERRORS = 2.0
"""A bias of so many standard errors would take a 95% interval's coverage to about a half."""
SPARSE_VARIANCE_SHARE = 0.45
"""Where sparse cells hold more of the variance, the standard error is itself unreliable."""
UNLOGGED_SHARE = 0.01
"""A smaller share of decisions on actions that were never logged is too small to print."""
SPARSE_SHARE = 0.05
"""Most tables have a few sparse cells, so a note needs this share of the decisions in them."""
UNTRIED_SHARE = 0.05
"""Rare states often lack an action, so a note needs this share of the decisions in such states."""

# Effective sample sizes
FEWEST_EFFECTIVE_EPISODES, SMALL_TRIAL_SHARE = 20, 0.5
"""The spread of fewer episodes understates the error. A small trial needs only this share of its
episodes, since Student's quantiles already allow for its size."""
SMALL_EFFECTIVE_SHARE = 0.1
"""A policy that uses less of the transitions has about three times the behavior's error."""
FEWEST_DEGREES_OF_FREEDOM = 8
"""With fewer, about four units carry a variance, and Student's quantile does not make up for the
like of them that went unseen."""
NEARLY_NORMAL_DF = 30
"""With so many, Student's quantile is within 5% of the normal one, so more would change little."""
SMALL_TRIAL_UNITS, SMALL_TRIAL_DF = 40, 10
"""A trial of fewer units more often lacks the heaviest, so it needs more degrees of freedom."""
DF_PER_SCORED_UNIT = 1 / 3
"""No trial needs more than this, which normal influences nearly always give."""
WIDENING = 1.25
"""Where the pseudo-outcomes multiply a standard error by more, the reader would notice it."""

# Windows
FEWEST_EFFECTIVE_WINDOWS = 30
"""The weighted mean of fewer windows is too skewed for its interval."""
FEW_WINDOWS_VARIANCE_SHARE = 0.25
"""Steps with so few windows do little harm while they hold no more of the variance than this."""
LOST_WEIGHT_SLACK, LOST_WEIGHT_ERRORS = 0.02, 4.0
"""The windows' weight shrinks where a policy takes actions that were never drawn. Chance and
rounding explain a loss of this share of the decisions, plus so many standard errors."""
UNREPRESENTED_SHARE = 0.05
"""Where the model alone completes more of the windows, its bias can show in the estimate."""

# The learner's bias
BIAS_EVIDENT_ERRORS = 2.5
"""An estimated bias within so many of its own standard errors may be noise."""
BIAS_TOLERATED_ERRORS = 0.5
"""A bias of so many of the estimate's standard errors leaves a 95% interval about 92% coverage."""
BIAS_BASIS_GROWTH = 4
"""The default basis for so many times the transitions has about twice the functions."""

# Ties, for the cross-fitted estimators
CLEAR_GAP_ERRORS = 2.5
"""Across a gap of so many standard errors, the folds nearly always choose the same action."""
TIED_VARIANCE_SHARE = 0.45
"""Ties narrow an interval little while their states hold no more of the variance than this."""
CLEAR_IMPROVEMENT_ERRORS = 3.5
"""Features give no gaps, so the improvement stands in. It must be larger, as it pools them all."""
TREE_PARTS, TREE_PARTITIONS, TREE_DISAGREEMENT = 4, 6, 0.1
"""Trees are learned on disjoint parts, in several partitions. Two rules that differ everywhere then
disagree on more than this share of the decisions below a gap of about 2.2 standard errors."""

# Notes on a learned policy
CLOSE_GAP_ERRORS, CLOSE_SHARE = 2, 0.25
"""A smaller gap is not significant. Some states always have one, so a note needs this share."""
STABLE_AGREEMENT = 0.8
"""Where the evaluated policies agree less with the final one, another trial would give another."""
ONE_ACTION_SHARE = 0.9
"""A policy that takes one action so often gets nearly all of its value from that action."""

# The checks of the assumptions
CHECK_LEVEL = 0.01
"""A check fails below this p-value. Each fit runs several, and sound data should seldom warn."""
TAILORING_CHECK_LEVEL = 0.001
"""`tailoring_gain` raises a warning where a summary only prints a note, so it asks for more."""
DEEPEST_LAG = 4
"""Each further lag loses rows, and a state could hardly hold a longer history."""
ACTIONS_TESTED = 3
"""Only the commonest actions are tested for a trend, since each test costs the others power."""
HISTORY_EVIDENT_ERRORS = 2.5
"""About ten histories are tried, so one is suggested only beyond so many standard errors."""
HISTORY_SUMMED = 3
"""A sum of so many rewards stands for the recent past, between the last one and the mean of all."""
STRATUM_EPISODES = 16
"""In a stratum with fewer episodes, centering costs much of the power."""
STRATUM_PSEUDO_COUNT = 1e-3
"""It centers a stratum's first episode on the mean of all strata, and hardly moves the others."""
CHECK_BASIS_GROWTH = 4
"""The checks use the default basis for so many times the transitions, since what a basis misses
would look like dependence."""
MOST_CROSSED_FEATURES = 10
"""More features would have too many pairwise products to adjust for."""
