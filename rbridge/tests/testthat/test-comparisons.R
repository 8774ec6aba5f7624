needs_python()

trial <- small_trial()
read_trial <- small_episodes
arms <- function(tip, none) {
  chance <- ifelse(trial$message == "tip", tip, none)
  trial$opened <- withr::with_seed(1, stats::rbinom(400, 1, chance))
  policy_value(read_trial(trial), "tip", 1, horizon = 1, baseline = "none", n_repeats = 1)
}
common <- arms(0.5, 0.35)
chosen <- policy_selection(
  small_episodes(), list(tip = "tip", tailored = c(low = "tip", high = "none")), 1,
  horizon = 1, baseline = "none", n_repeats = 1
)

test_that("a ratio has three elements, and its test is read by name", {
  found <- ratio(common)
  expect_named(found, c("estimate", "lower", "upper"))
  expect_identical(found[-1], c(lower = found[["lower"]], upper = found[[3]]))
  expect_identical(dim(data.frame(found)), c(3L, 1L))
  expect_identical(log(found), log(found[1:3]))
  expect_identical(100 * (found - 1), 100 * (found[1:3] - 1))
  expect_equal(ratio(common, alpha = found[["p_value"]])[["lower"]], 1)
  gradient <- c(1, -1) / coef(common)[1:2]
  expected <- sqrt(c(gradient %*% vcov(common)[1:2, 1:2] %*% gradient))
  expect_equal(found["log_std_error"], c(log_std_error = expected))
  expect_output(print(found), "log_std_error +p_value")
})

test_that("the ratio of rare outcomes is Python's, and never negative", {
  for (fit in list(arms(0.01, 0.3), suppressWarnings(arms(0.5, 0.01)))) {
    ours <- suppressWarnings(ratio(fit, 0.99))
    expect_equal(ours, suppressWarnings(ask("results", fit, name = "ratio", alpha = 0.01)))
    expect_gte(ours[["lower"]], 0)
  }
  expect_gt(ours[["lower"]], 1)
  expect_identical(ours[["upper"]], Inf)
  negative <- common
  negative$params[["value"]] <- -0.1
  expect_warning(found <- ratio(negative), "takes it as 0", class = "opeinf_coverage_warning")
  expect_identical(found[1:2], c(estimate = 0, lower = 0))
  negative$columns$reward_is_nonnegative <- NULL
  expect_lt(ratio(negative)[["lower"]], 0)
})

test_that("each candidate has its own test against the baseline", {
  alone <- policy_value(small_episodes(), "tip", 1, horizon = 1, baseline = "none", n_repeats = 1)
  expected <- unlist(as.data.frame(alone)[3, -1])
  expect_equal(unlist(chosen$improvements[1, -1]), expected, tolerance = 0.01)
  expect_output(print(summary(chosen)), "against the baseline")
})

test_that("tidy() exponentiates estimates and limits, and nothing else", {
  table <- sensitivity(nsave, small_episodes(), gamma = 1, horizon = 1, n_repeats = 1, seeds = 0)
  for (x in list(common, chosen, table)) {
    expected <- tidy(x)
    changed <- grepl("^(estimate|model|lower.bound)$|[.](low|high)$", names(expected))
    expected[changed] <- exp(expected[changed])
    expect_identical(tidy(x, exponentiate = TRUE), expected)
    expect_identical(tidy(x, FALSE, exponentiate = TRUE)$estimate, expected$estimate)
    expect_refused(tidy(x, exponentiate = "yes"), "TRUE or FALSE")
  }
})

test_that("a study gives the power of the test of tailoring", {
  mdp <- tabular_mdp(array(0.5, c(2, 2, 2)), rbind(c(0.8, 0.2), c(0.1, 0.9)), 0.5)
  test <- estimator_spec(tailoring_gain, horizon = 1, n_repeats = 1)
  study <- monte_carlo(mdp, test, n_episodes = 60, length = 10, n_replications = 2)
  expect_identical(study$parameter, "tailoring_gain")
  expect_equal(c(study$truth, study$power), c(0.3, 1), tolerance = 0.01)
  expect_refused(sensitivity(test, small_episodes(), gamma = 1), "is a test")
})

test_that("a damaged file is refused", {
  path <- withr::local_tempfile()
  save_results(common, path)
  writeLines(sub('"gamma"', '"gamia"', readLines(path)), path)
  expect_refused(load_results(path), "is damaged")
})
