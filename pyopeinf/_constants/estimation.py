"""Constants that move an estimate or its standard error, outside the learners' own models."""

# NSAVE's schedule
FEWEST_SCORED = 10
"""With fewer scored units, their spread would say too little of the error."""
REFIT_GROWTH = 0.02
"""A fit to 2% more episodes learns hardly another policy, so NSAVE waits for that many."""
MANY_EPISODES, MOST_BLOCKS = 5_000, 100
"""Among so many episodes the first few policies hardly count, so the blocks may be larger."""
CELL_REFITS, COSTLY_CELLS = 500_000, 2_000
"""Past so many cells times refits, the solves are most of the work. Past so many cells, each solve
also takes more iterations."""
ROOT_REFITS, TREE_ROW_REFITS = 1_000, 150_000
"""These bound the work of refits on features, and of those that search for a tree."""
LINEAR_ROOT_REFITS = 500
"""For the linear learner, twice the refits take nearly twice as long, for under 1% more gain."""
FEWEST_REFITS, FEWEST_REFITS_WITH_FEATURES = 8, 5
"""However large the problem, the later episodes are scored under a policy from most of the data."""
FEWEST_FOR_A_SCALE = 100
"""A standard deviation from so many scores is within about 7%, which costs no precision."""

# SAVE
SAVE_BLOCKS, SAVE_SMALLEST_BLOCK = 4, 5
"""Each block fits a model of its own, so the blocks are few, and none is tiny."""
SAVE_RIDGE = 0.1
"""Nothing corrects SAVE's estimate for its shrinkage, so that is light."""

# Censoring
CENSORING_RIDGE = 1.0
"""The regression of the next value gets one pseudo-count for each basis function."""

# Trees
TREE_STEPS = 4
"""Policy iteration among trees seldom finds a better one after so many steps."""
TREE_LEAST_CHANCE = 0.05
"""A residual is divided by no smaller chance, so that one rare row cannot get a leaf of its own."""
TREE_RESIDUAL_SHARE = 0.3
"""With all of the pooled model's residuals, trees split on noise. With none, they miss what the
model shrank away. In simulated trials this share gained more than all did, for every effect."""
TREE_CUT_REGROWTH = 2.0
"""A feature's quantiles hardly move, so at a horizon they are kept until the rows have doubled."""
TREE_LEAD_Z = 4.0
"""The best of thousands of trees seldom leads by so many standard errors through chance alone."""

# The pseudo-outcome that is added to the variance
POLICIES_TRACED = 8
"""So many of the evaluated policies give their mean occupancy closely enough."""
LIGHT_TAILED_KURTOSIS = 4.5
"""A normal outcome has 3. An event that one episode in six has, or more, is within this too."""
SAMPLED_ROWS, FEWEST_SAMPLED_EPISODES = 20_000, 50
"""The weights of so many decisions show their distribution, so a larger log is sampled."""

# Learners
REGRESSOR_FEWEST_ROWS = 10
"""An action with fewer rows gets a constant, since many regressors would fail on them."""
REGRESSOR_LARGEST_JITTER = 0.25
"""Targets that move to and fro by more than this share of their spread have not settled."""
BASIS_OUTGROWN = 5
"""A basis is placed anew after so many times its episodes. The default schedule stays below."""
