"""Speed benchmarks: each compares two timings made side by side in one run."""
