"""The numbers that Wei (arXiv:2505.13809) reports for Drink Less: section 8 and appendix A.3.

They are for the real trial, so on the synthetic one each table is empty.
"""

from _trial import REAL

MAIN = {
    ("Behavior", "value"): {"estimate": 0.259, "lower": 0.212, "upper": 0.307},
    ("NSAVE", "value"): {"estimate": 0.337, "lower": 0.251, "upper": 0.423},
    ("Hard greedy", "value"): {"estimate": 0.334, "lower": 0.244, "upper": 0.424},
    ("Smoothed", "value"): {"estimate": 0.382, "lower": 0.297, "upper": 0.468},
    ("NSAVE", "improvement"): {"estimate": 0.095, "lower": 0.024, "upper": 0.167},
    ("Hard greedy", "improvement"): {"estimate": 0.075, "lower": 0.007, "upper": 0.144},
    ("Smoothed", "improvement"): {"estimate": 0.124, "lower": 0.067, "upper": 0.181},
}
MAIN_BOUNDS = {"NSAVE": 0.035, "Hard greedy": 0.018, "Smoothed": 0.076}
ORDERINGS = {
    "estimate: median": 0.130,
    "estimate: 2.5%": 0.060,
    "estimate: 97.5%": 0.192,
    "lower bound: median": 0.069,
    "lower bound: 2.5%": 0.003,
    "lower bound: 97.5%": 0.127,
    "share of bounds above 0": 49 / 50,
}
TUNINGS = {"smallest estimate": 0.079, "largest estimate": 0.116}
STRUCTURE = {
    "primary": 0.095,
    "core16": 0.047,
    "days 8-30": 0.141,
    "days 21-30": 0.049,
    "gamma 0.5": 0.043,
    "gamma 0.8": 0.181,
}
STRUCTURE_BOUNDS = {"primary": 0.035, "core16": -0.033, "days 8-30": 0.079, "days 21-30": -0.001}
SHRINKAGE = {"smallest lower bound": 0.024, "largest lower bound": 0.044}
TEMPERATURES = {"smallest mean": 0.107, "largest mean": 0.120}

if not REAL:
    MAIN = MAIN_BOUNDS = ORDERINGS = TUNINGS = {}
    STRUCTURE = STRUCTURE_BOUNDS = SHRINKAGE = TEMPERATURES = {}
