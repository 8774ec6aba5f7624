"""One estimator on real data, over a grid of options, data sets and seeds."""
