"""The constants of the flexible model with which the Markov check takes a second look."""

SECOND_LOOK_LEVEL = 0.2
"""A larger p-value passes the check at any usual level, so the slower model is not fitted."""

MAIN_EFFECT_KNOTS = 9
"""Each column alone has so many. The splines of the first look are fitted again afterwards."""

INTERACTION_KNOTS = {2: (7, 15), 3: (7,), 4: (5,)}
"""An interaction of so many columns has grids with these knots along each, of a few hundred in all.
A pair has a coarse and a fine grid, so that the data choose how smooth it is."""

SCREENING_BINS = {2: 6, 3: 4, 4: 3}
"""Residuals are averaged in so many bins along each column, which leaves many rows to a cell."""

SCREENING_Z = 2.5
"""An interaction whose cells' means stand out less than this is mostly noise."""

EXTENDED_INTERACTIONS = 10
"""Only the strongest interactions are tried with one more column, which limits the work."""

MOST_COEFFICIENTS = 900
"""No interaction is added beyond so many, since the work grows with their cube."""

LARGEST_SCORE = 3.0
"""The grids end at this normal score, beyond which lies about one decision in a thousand."""

KERNEL_CENTERS, KERNEL_RATE = 200, 1.5
"""A Matern kernel takes up what many columns do together. At this rate, two typical decisions have
a correlation of about 0.4."""

FOLDS = 5
"""The prediction for an episode comes from the other folds."""
