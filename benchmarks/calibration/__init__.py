"""Monte Carlo studies of coverage. Run them with ``python -m benchmarks.calibration``."""
