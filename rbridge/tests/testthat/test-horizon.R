needs_python()

data <- drinkless_episodes(simulate_drinkless())
fit <- policy_value(data, "new", gamma = 1, horizon = 2, baseline = "none", n_repeats = 2)

test_that("a horizon and a baseline name their rows, and say what they assume", {
  expect_named(coef(fit), c("value", "baseline", "improvement"))
  expect_output(print(fit), "horizon 2, simulated data")
  expect_match(gsub("\\s+", " ", format(summary(fit))), "rest on the randomization alone")
  expect_equal(diagnostics(fit)$overlap[["windows"]], 349 * 14)
  expect_equal(diagnostics(fit)$model_check$estimate, unname(coef(fit)))
  expect_equal(glance(fit)$horizon, 2)
  expect_equal(plot(fit)$labels$x, "sum of opened over 2 decisions")
  expect_equal(plot(fit, kind = "path")$labels$y, "improvement over baseline")
  expect_error(optimum_interval(fit), "at a horizon", class = "opeinf_not_available_error")
})

test_that("a bad horizon is refused", {
  expect_error(nsave(data, 1, horizon = 1.5), "whole number", class = "opeinf_data_error")
  expect_error(nsave(data, 1, horizon = 16), "longer than every", class = "opeinf_data_error")
})

test_that("results with a horizon survive both kinds of storage", {
  path <- withr::local_tempfile()
  save_results(fit, path)
  expect_equal(summary(load_results(path)), summary(fit))
  saveRDS(fit, path)
  expect_equal(summary(readRDS(path), level = 0.9), summary(fit, level = 0.9))
})

test_that("the ratio equals Python's at any level", {
  for (alpha in c(0.01, 0.3)) {
    theirs <- ask("results", fit, name = "ratio", alpha = alpha)
    expect_equal(ratio(fit, alpha = alpha), theirs)
  }
  expect_warning(wide <- ratio(fit, alpha = 1e-15), "unbounded", class = "opeinf_coverage_warning")
  expect_gte(wide[["lower"]], 0)
  expect_identical(wide[["upper"]], Inf)
  signed <- fit
  signed$columns$reward_is_nonnegative <- FALSE
  expect_equal(suppressWarnings(ratio(signed, alpha = 1e-15))[-1], c(lower = -Inf, upper = Inf))
  chosen <- policy_selection(data, list(a = "new", b = "none"), 0.7, n_repeats = 1)
  expect_error(ratio(chosen), "picked", class = "opeinf_not_available_error")
})

test_that("the gain of tailoring is the weakest of its comparisons", {
  table <- tailoring_gain(data, 1, horizon = 1, n_repeats = 2, level = 0.9, seed = 3)
  one <- nsave(data, 1, horizon = 1, n_repeats = 2, baseline = "new", seed = 3)
  expect_equal(table$baseline, c("none", "new", "standard", "all"))
  expect_equal(table["new", "lower_bound"], lower_bound(one, 0.9)[["improvement"]])
  expect_equal(table["all", "p_value"], max(table$p_value[1:3]))
  expect_error(tailoring_gain(data, 1, horizons = 1), "not an option", class = "opeinf_data_error")
})

test_that("a grid of horizons is drawn beside the model's prediction", {
  table <- sensitivity(nsave, data, list(horizon = 1:2), gamma = 1, n_repeats = 1, seeds = 0)
  gains <- table[table$parameter == "improvement", ]
  expect_equal(plot(table)$data$y, c(gains$estimate, gains$model))
  expect_equal(plot(table)$labels$title, "NSAVE by horizon (simulated data)")
  expect_equal(plot(table, by = "horizon")$labels$y, "horizon")
})
