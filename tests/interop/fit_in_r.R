# Saves a simulated trial, and the R package's fits to it, for to_r_checks.py.
library(opeinf)
source("../rbridge/tests/testthat/helper-trial.R")

trial <- trial_with(mood = factor(mood, c("low", "high"), c("m\u00fcde", "wach")))
data <- small_episodes(trial)
fits <- list(
  nsave = nsave(data, 0.7, n_repeats = 2),
  selection = policy_selection(data, list(nie = "none", immer = "tip"), 0.7, n_repeats = 1),
  continuous = save_value(small_episodes(trial, features = "steps"), 0.7)
)
saveRDS(list(trial = trial, fits = fits), commandArgs(trailingOnly = TRUE))
