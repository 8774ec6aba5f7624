"""The numbers that section 7 and appendix A.2 of the paper state (arXiv:2505.13809)."""

# Its table of double robustness at L=50: (bias, coverage) by nuisances and N.
DOUBLE_ROBUSTNESS = {
    "true Q, true ratio": {100: (-0.001, 0.942), 1000: (-0.001, 0.944)},
    "true Q, wrong ratio": {100: (-0.004, 0.946), 1000: (0.001, 0.944)},
    "wrong Q, true ratio": {100: (-0.015, 0.918), 1000: (-0.001, 0.964)},
    "both estimated": {100: (-0.008, 0.946), 1000: (0.002, 0.940)},
    "wrong Q, wrong ratio": {100: (-0.614, 0.0), 1000: (-0.611, 0.0)},
}

# Single values at L=50: by design, estimator and measure, then by N.
POINTS = {
    ("unique", "NSAVE", "coverage_optimum"): {100: 0.916},
    ("unique", "NSAVE", "rmse"): {100: 0.127, 1000: 0.029},
    ("unique", "NSAVE", "regret"): {100: 0.00268, 1000: 0.00021},
    ("unique", "Smoothed", "regret"): {100: 0.028, 1000: 0.003},
    ("near_tie", "NSAVE", "coverage_optimum"): {100: 0.932, 1000: 0.952},
    ("near_tie", "Smoothed", "coverage_optimum"): {100: 0.930, 1000: 0.886},
    ("near_tie", "Smoothed", "regret"): {1000: 0.024},
    ("strong_overlap", "NSAVE", "width"): {1000: 0.122},
    ("weak_overlap", "NSAVE", "width"): {1000: 0.221},
    ("weak_overlap", "NSAVE", "coverage_optimum"): {100: 0.908, 500: 0.944, 1000: 0.940},
}

# Lowest and highest values over several cells of the grid.
VALID_COVERAGE = (0.918, 0.964)
WRONG_COVERAGE = (0.0, 0.0)
UNIQUE_COVERAGE_FROM_250 = (0.942, 0.954)
TIE_COVERAGE = (0.928, 0.962)
NEAR_TIE_NSAVE_BIAS = (-0.006, 0.006)
NEAR_TIE_SMOOTHED_BIAS = (-0.034, -0.025)
LOWER_BOUND_COVERAGE = (0.918, 0.964)
SD_RATIO = (0.923, 1.085)

OVERLAP_WIDTH_RATIO = 1.8
MEAN_SD_RATIO = 0.996
MEAN_COVERAGE_DIFFERENCE = 0.010
