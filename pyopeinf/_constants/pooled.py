"""Constants of the pooled learner. None was tuned on a user's data, and none needs to be."""

HAT_KNOTS = 5
"""A curve is piecewise linear between so many quantiles, which follows a bump or a threshold."""
MOST_INDICATED = 12
"""A number with up to so many values gets an indicator of each, in place of hat functions."""
MOST_COEFFICIENTS = 300
"""Past so many in the level, a refit costs more than the table or the splines, so those stay."""
MOST_EFFECT_COEFFICIENTS = 1_200
"""The same holds for the effects, which have a set of coefficients for each further action."""
MOST_LABELS = 100
"""A covariate with more labels would crowd out all the other columns."""
MOST_PLACING_ROWS = 50_000
"""So many quantiles of a number place its terms as well as all its values would."""
OWN_PAST_PSEUDO_COUNT = 2.0
"""The mean of an episode's earlier outcomes is pulled towards the overall mean by so many."""
VARIOGRAM_LAGS, VARIOGRAM_PLATEAU = 12, 0.9
"""Outcomes no longer overlap at the first of so many lags whose variogram is near its highest."""
REPEATED_OUTCOME = 0.05
"""Outcomes that change by less than this share of their variance may be one and the same."""
LEAKED_Z = 3.5
"""A control that follows the action by so many standard errors holds some of its effect."""
HEAVIEST_WEIGHT = 20.0
"""A row's inverse propensity counts at most so much in the model. The score does not cap it."""

FIRST_ROUNDS, WARM_ROUNDS, UPDATES_PER_ROUND = 4, 1, 3
"""The prior variances have settled after so many updates, from scratch or from an earlier fit."""
FADED = 0.05
"""A term that uses less than this share of one coefficient changes no fit, and is left out."""
ENTERING_EXCESS = 1.5
"""A term comes in where its score statistic is about one standard deviation above its null mean."""
PRIOR_PSEUDO_COUNT = 0.5
"""It is added to the coefficients that a term uses, so that a useless term fades quickly."""
MOST_EFFECT_RIDGE = 25.0
"""An effect's ridge is at most this, times the square of the number of terms. Among a few terms, a
weak one is more likely real than noise, and a rule gains by following it."""
INTERCEPT_RIDGE = 1e-3
"""The intercepts are hardly shrunk. This only keeps an action without rows from being singular."""
REGROWTH = 1.25
"""The priors and the interactions are chosen again once the training rows have grown so much."""
SCORE_REGROWTH = 3.0
"""The same for the priors of the next values in the score, which bear only on its variance."""
MOST_SEARCHED_ROWS = 100_000
"""An interaction that so many rows do not show is too weak to be worth a further pass over all."""
TUNED_STEPS = 3
"""Values further ahead than so many steps are fitted with the priors of the last of these."""

MOST_PRODUCTS = 3
"""So many of the largest terms are multiplied in pairs, and so many screened products are added."""
PRODUCT_Z = 4.0
"""Among thousands of products of two columns, chance alone seldom gives a z above this."""
CUT_POINTS = 48
"""A box's edges lie at so many quantiles, so they are within a hundredth of the rows."""
SMALLEST_LEAF = 30
"""The mean of fewer rows' doubly robust scores is mostly noise."""
BOX_EVIDENCE = 6.0
"""A box must raise the log evidence by so much, since it is the best of thousands."""

MOST_SWEEPS, NEGLIGIBLE_TAIL = 100, 0.01
"""Without a horizon, fitted Q iteration looks ahead until this share of a value is left."""
REFIT_GROWTH = 0.35
"""Any policy from the past is valid, and five refits learn nearly as much as fifty."""
