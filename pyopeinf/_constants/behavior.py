"""The constants for a behavior that drifts, or whose probabilities nobody logged."""

TAIL_SHARE, FEWEST_TAIL_ROWS = 0.005, 20
"""A behavior that drifts weighs most on this share of the decisions, at one end of a feature. The
mean weight of fewer rows would be noise."""

FOLDS = 5
"""A decision's probabilities and mean rewards come from models of the other folds of units."""

MOST_ROWS = 100_000
"""A fold's models see no more rows, since each further one adds much work and little accuracy."""

MOST_INPUTS = 600
"""The inputs are a dense matrix. Beyond so many terms the curves are left out, and if that is not
enough, the learner's own estimate stays."""

VALIDATION_SHARE = 0.15
"""Boosting stops when the loss in this share of its training units no longer falls."""

FEWEST_TO_BOOST = 200
"""With fewer training rows, trees find nothing that the additive models miss."""

BOOSTING = {"learning_rate": 0.15, "max_leaf_nodes": 12, "max_iter": 300, "n_iter_no_change": 8}
"""Small trees hold an interaction of a few columns, and overfit less than the library's default."""

SCREENED_PRODUCTS, PRODUCT_Z = 3, 4.0
"""Trees grow one split at a time, and can overlook a pure product. So they are given the few that
stand out by this z, which noise seldom reaches among hundreds of products."""

MOST_SCREENED_COLUMNS, MOST_IN_TRIPLES = 200, 25
"""The work of screening grows with the square of the columns, and for triples with their cube."""

ACTIONS_SCREENED = 3
"""Products are sought only for the commonest actions, which limits the work."""

REWARD_RIDGE = 1.0
"""The additive model of the reward has this pseudo-count for each coefficient."""

LEAST_STACKED_CHANCE = 1e-6
"""A model may rule out an action that its training rows lacked, whose log must still be finite."""

LEAST_CHANCE, LEAST_OF_SHARE = 0.01, 0.1
"""A fitted probability is kept above the first, so that no row weighs more than 100. For a rare
action that would bind everywhere, so its floor is this part of its share of the decisions."""

UNSUPPORTED_SHARE = 0.02
"""A policy warns where more of its decisions have a fitted probability below twice that floor."""

MODEL_DEPENDENCE_ERRORS = 2.0
"""Two sound models share most of their noise, so they seldom differ by so many standard errors."""
