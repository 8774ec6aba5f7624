needs_python()

fit <- quick_fit()
parameters <- c("value", "behavior", "improvement")

test_that("print and summary show the numbers, and that the data are simulated", {
  expect_output(expect_invisible(print(fit)), "NSAVE results \\(40 episodes, simulated data")
  expect_output(print(fit, digits = 3), sprintf("value +%.2f", coef(fit)[["value"]]))
  expect_output(print(summary(fit)), sprintf("value +%.3f", coef(fit)[["value"]]))
  expect_match(format(summary(fit)), "simulated", ignore.case = TRUE)
  expect_match(format(summary(fit), "html"), "<table")
  expect_match(toLatex(summary(fit)), "\\begin{tabular}", fixed = TRUE)
})

test_that("R's limits are Python's at any level", {
  for (level in c(0.5, 0.95, 0.999)) {
    theirs <- summary(fit, level = level)$coefficients
    expect_equal(as.data.frame(fit, level = level), theirs, tolerance = 1e-12)
  }
})

test_that("coef, vcov, confint and nobs behave as they do for lm", {
  expect_named(coef(fit), parameters)
  expect_equal(sqrt(diag(vcov(fit))), fit$bse)
  expect_identical(dimnames(confint(fit, level = 0.9)), list(parameters, c("5 %", "95 %")))
  expect_identical(confint(fit, 1), confint(fit)["value", , drop = FALSE])
  expect_identical(confint(fit, "improvement"), confint(fit, -(1:2)))
  expect_identical(lower_bound(fit), confint(fit, level = 0.9)[, 1])
  expect_identical(nobs(fit), 40L)
})

test_that("a mistaken level or parameter is refused, never ignored", {
  expect_refused(confint(fit, level = 95), "between 0 and 1")
  expect_refused(confint(fit, alpha = 0.1), "Give level")
  expect_refused(confint(fit, 0), "parm must be among")
  expect_refused(tidy(fit, level = 0.9), "conf.level")
  expect_refused(lower_bound(fit, level = 0.9, alpha = 0.2), "not both")
  expect_refused(lower_bound(small_trial()), "results of a fit")
})

test_that("tidy and glance follow broom", {
  table <- generics::tidy(fit, conf.level = 0.9)
  expect_identical(table$term, parameters)
  expect_identical(table$conf.high, unname(confint(fit, level = 0.9)[, 2]))
  expect_named(tidy(fit, FALSE), c("term", "estimate", "std.error", "statistic", "p.value"))
  rows <- rbind(generics::glance(fit), glance(save_value(small_episodes(), 0.5)))
  expect_identical(rows$estimator, c("NSAVE", "SAVE"))
  expect_identical(rows$gamma, c(0.7, 0.5))
})

test_that("predict looks states up by label, and names a row that it cannot", {
  today <- tibble::tibble(other = 1:3, mood = factor(c("low", "high", "low"), c("low", "high")))
  expect_identical(predict(fit, today), c("tip", "none", "tip"))
  expect_identical(predict(fit, today, type = "probability")[, "tip"], c(1, 0, 1))
  expect_identical(predict(fit, today, kind = "q")[, "tip"], fit$q_values$tip[c(2, 1, 2)])
  expect_identical(predict(fit, today[0, ]), character())
  expect_refused(predict(fit, data.frame(mood = c(NA, "lwo"))), "in row 2 of newdata")
  expect_refused(predict(fit, today["other"]), "no column 'mood'")
})

test_that("diagnostics are data frames, and notice a trend", {
  found <- diagnostics(quick_fit(small_episodes(trial_with(opened = opened + day / 2))))
  trend <- found$checks[found$checks$covariate == "time" & found$checks$outcome == "reward", ]
  expect_lt(trend$p_value, 0.001)
  expect_equal(sum(found$action_shares$policy), 1)
  expect_output(print(found), "time-homogeneity")
})
