"""The constants of the bases, of the linear Bellman equations, and of the logit."""

MAX_COEFFICIENTS = 2_000
"""A larger basis is refused, since each solve costs the cube of this."""

MAX_ENTRIES = 100_000_000
"""So is one with more transitions times columns, whose matrix would pass 800 MB."""

MOST_DEFAULT_COLUMNS = 100
"""A default basis grows no further, so that the many refits of NSAVE stay quick."""

TRANSITIONS_PER_COLUMN = 10
"""A default basis exceeds its usual size to fit a curve only if each column keeps so many."""

CENTRAL_QUANTILES = 0.05, 0.95
"""A feature's range ends one span of these beyond them, lest outliers squeeze the other values."""

NULL_EIGENVALUE = 1e-12
"""Below this share of the largest eigenvalue, no transition informs a direction of the basis."""

UNDETERMINED_LOADING = 0.01
"""A policy that loads more than this on such a direction is reported. Less may be rounding."""

MOST_HORIZONS = 100.0
"""A solution that looks so many of the log's effective horizons ahead counts as unstable."""

NEWTON_STEPS = 25
"""Policy iteration settles in a few steps or else cycles, so fitted Q iteration then takes over."""

SMALL_GAIN = 0.05
"""A refit from an earlier optimum ends with a step that gains under this share of what the best
actions gain over random ones. The next step would gain about the square of that share."""

FEWEST_SWEEPS, MOST_SWEEPS = 25, 5_000
"""Fitted Q iteration runs the first before Newton's method restarts, and stops at the second."""

FALLING_HORIZONS = 8
"""Falling values get so many effective horizons to turn a policy away from a loop that costs."""

SWEEP_TOLERANCE = 1e-10
"""Fitted Q iteration has converged when values move by this share of the rewards' range."""

VALUE_ROUNDING = 1e-12
"""Values that differ by less than this share of their size differ by rounding error alone."""

EXTRA_RIDGES = 0.0, 3.0, 15.0, 63.0, 255.0
"""The ratio's equations get these in turn until they are stable. Each quadruples a ridge of 1."""

MOST_CANCELLATION = 3.0
"""Weights whose absolute sum exceeds their sum so many times mostly cancel, and only add noise."""

LOGIT_RIDGE, LOGIT_INTERCEPT_RIDGE = 1.0, 0.01
"""Normal priors with standard deviations of 1 and 10 logits keep separated classes finite."""

WEIGHT_LOGIT_ROWS = 10_000
"""The logit that steadies the rows' weights sees at most so many for each action. With 100 columns,
its noise then adds at most about 1% to the weights' mean square."""

LOGIT_STEPS = 100
"""Newton's method needs about ten steps for a logit, so after so many it has failed."""

LOGIT_TOLERANCE = 1e-10
"""The logit has converged when a step would gain less than this share of the loss."""

HESSIAN_REUSE = 0.01
"""The Hessian is reused while each step leaves only this share of the last gain to be made."""
