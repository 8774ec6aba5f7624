"""The constants of the tabular model, of its bootstrap, and of the search for a tree."""

# Shrinkage is measured in transitions: it is the weight of the prior beside those of a cell.

HIERARCHICAL_SHRINKAGE = 8.0, 5.0
"""The paper's code shrinks rewards and transitions so much, and its presets keep their numbers."""

PSEUDOCOUNT_SHRINKAGE = 1.0, 0.25
"""The paper's other smoother adds these pseudo-counts to the reward and to each next state."""

LEAST_SHRINKAGE, MOST_SHRINKAGE = 2.0**-4, 2.0**7
"""Empirical Bayes chooses within this range. With none, a cell that only loops would never end."""

FIRST_SHRINKAGE = 8.0
"""The first search for the shrinkage of transitions starts here, near the middle of that range."""

FLAT_LIKELIHOOD = 1e-3
"""A smaller change in the log likelihood does not tell two amounts of shrinkage apart."""

HARMLESS_SHRINKAGE = 4.0
"""The chosen shrinkage is halved only down to this, since less adds noise and removes no bias."""

GROWTH_BEFORE_RETUNING = 1.25
"""Shrinkage changes slowly, so it is chosen again once the episodes have grown by this factor."""

VISIT_PSEUDO_COUNT = 0.5
"""We add this to each state's visits, so that the ratio stays bounded in a rare state."""

CENSORING_PSEUDO_COUNT = 2.0
"""So many transitions at the state's rate keep a cell's chance of an observed next state off 0."""

FEWEST_TO_CHOOSE = 5
"""A learned policy takes an action with fewer transitions only if that is the commonest one.

Otherwise it would favor the actions whose few rewards happened to be high.
"""

FEWEST_TO_ABSORB = 5
"""A state that no transition leaves counts as absorbing only with so many. Fewer stay by chance."""

SPARSE_CELLS = 2_000
"""A table with more cells is sparse: some cells will be lucky, and a learned policy finds them."""

SPARSE_HORIZON_ERROR = 0.15
"""A table is sparse too if chance moves a typical cell's effective horizon by this share."""

ALMOST_ONE = 1.0 - 1e-10
"""Occupancy at this discount stands in for the stationary distribution, and is always unique."""

TIE = 1e-11
"""Actions tie when their Q-values are within this share of the largest value: rounding error."""

RESIDUAL = 1e-12
"""An iteration has converged when its largest residual is this share of the largest entry."""

SMALLEST_PIVOT = 1e-13
"""A smaller pivot is rounding error, so the Bellman equations count as singular."""

# The bootstrap bounds the optimal value.

BOOTSTRAP_DRAWS = 1_000
"""With so many draws, 25 lie beyond the upper limit of a 95% interval."""

BOOTSTRAP_GROUPS = 1_000
"""Episodes share their weights in at most so many groups, which limits the cost of a draw."""

BOOTSTRAP_SHRINKAGE = 0.5
"""A fixed smoother shrinks only so much here, since no score corrects the bias of a plug-in."""

THIN_CELL_TRANSITIONS = 5
"""Reweighting fewer transitions cannot show what they missed, so the cell gets a pseudo-count."""

NORMAL_BOOTSTRAP_CELLS = 2_000
"""With more cells a draw is costly and the optimum nearly normal, so a few draws give its tail."""

NORMAL_BOOTSTRAP_DRAWS, NORMAL_BOOTSTRAP_STREAMS = 32, 4
"""Those draws come from a fixed number of streams, so that the threads change no number."""

# The search for a tree is exhaustive, so the number of candidate splits is limited.

DEEPEST_TREE = 2
"""Each further level would multiply the work by the number of candidate splits."""

FEATURE_BINS, STATE_BINS = 32, 128
"""A feature and an ordered state column have at most so many bins. The work is their square."""

MOST_LEVELS_GROUPED = 7
"""So many labels part in 63 ways. With more, a question sets one label against the others."""

MOST_TREE_AXES = 256
"""A search at depth 2 tries every pair of ways to order the states, so more are refused."""

WITHHELD_EXPECTED_ROWS = 10.0
"""An action with no rows where so many were expected was withheld, and not missed by chance."""

TREE_ROUNDING = 1e-12
"""Gains tie when they differ by less than this share of the sum of all absolute gains."""

TREE_SPLIT_COST = 1e3
"""A split must gain so many times that rounding error, so that of equal trees the smallest wins."""
