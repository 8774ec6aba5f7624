needs_python()

data <- small_episodes()

test_that("5 works for an integer, and 5.5 does not", {
  fit <- nsave(data, 0.7, n_repeats = 5, n_initial = 10, refit_every = 5, seed = 5, n_jobs = 1)
  expect_identical(
    fit, nsave(data, 0.7, n_repeats = 5L, n_initial = 10L, refit_every = 5L, seed = 5L)
  )
  expect_identical(fit$options$n_repeats, 5L)
  expect_refused(nsave(data, 0.7, n_repeats = 5.5), "n_repeats must be a whole number")
})

test_that("the seed decides the answer, and R's random numbers are left alone", {
  withr::local_seed(1)
  before <- .Random.seed
  first <- coef(quick_fit(data, seed = 1))
  expect_identical(.Random.seed, before)
  expect_identical(coef(quick_fit(data, seed = 1)), first)
  expect_false(identical(coef(quick_fit(data, seed = 2)), first))
})

test_that("repeats, fits and winners count from 1", {
  fit <- quick_fit(data)
  expect_identical(unique(fit$by_repeat[["repeat"]]), 1:2)
  for (history in list(score_history(fit), policy_history(fit))) {
    expect_identical(unique(history[["repeat"]]), 1:2)
    expect_identical(min(history$fit), 1L)
  }
  expect_identical(winner_interval(c(1, 3, 2), diag(3))$winner, 2L)
  expect_refused(winner_interval(c(1, NA, 2), diag(3)), "candidate 2")
})

test_that("every form of a policy gives the same answer", {
  expected <- quick_value(c(low = "tip", high = "none"), data)
  forms <- list(
    function(mood) if (mood == "low") "tip" else "none",
    function(mood) c(tip = mood == "low", none = mood != "low") + 0,
    list(low = c(none = 0, tip = 1), high = "none"),
    data.frame(mood = c("low", "high"), message = factor(c("tip", "none"))),
    data.frame(mood = c("low", "high"), tip = 1:0, none = 0:1),
    rbind(low = c(tip = 1, none = 0), high = c(0, 1)),
    cbind(tip = 0:1, none = 1:0),
    diag(2),
    quick_fit(data)$policy
  )
  for (form in forms) expect_identical(quick_value(form, data), expected)
  expect_gt(expected[["value"]], quick_value(c(low = "none", high = "tip"), data)[["value"]])
})

test_that("a state of several columns is a named list, or one name with commas", {
  both <- small_episodes(trial_with(late = day > 5), state = c("mood", "late"))
  named <- c("high, FALSE" = "none", "high, TRUE" = "none", "low, FALSE" = "none")
  expect_identical(
    quick_value(function(s) if (s$mood == "low" && s$late) "tip" else "none", both),
    quick_value(c(named, "low, TRUE" = "tip"), both)
  )
  expect_refused(quick_value(named, both), "no entry for state")
})

test_that("start laws and first states are read by label", {
  fit <- policy_value(data, "tip", 0.7, "direct", start = c(low = 1), n_repeats = 1)
  q <- predict(fit, data.frame(mood = "low"), kind = "q")
  expect_equal(coef(fit)[["value"]], q[[1, "tip"]])
  law <- data.frame(mood = c("low", "high"), p = 1:0)
  expect_identical(quick_value("tip", data, method = "direct", start = law), coef(fit))
  expect_equal(quick_value("tip", data, method = "direct", first_states = rep("low", 9)), coef(fit))
})

test_that("the winner's interval allows for selection", {
  candidates <- all_policies(data)
  fit <- policy_selection(data, candidates, 0.7, n_repeats = 2)
  expect_length(candidates, 4)
  expect_identical(candidates[[fit$winners]]$message, c("none", "tip"))
  expect_true(fit$winners %in% plausibly_optimal(fit, level = 0.9))
  widths <- function(...) with(selected_conf_int(fit, ...), upper - lower)
  expect_gt(widths("projection"), widths())
  expect_gt(widths(), widths(level = 0.8))
  gain <- selected_conf_int(fit, parameter = "improvement")$estimate
  expect_equal(gain, coef(fit)[[fit$winners]] - coef(fit)[["behavior"]])
  expect_output(print(fit), "corrected for selection")
  expect_refused(all_policies(data, limit = 3), "limit")
  expect_refused(selected_conf_int(quick_fit(data)), "no candidates", "opeinf_not_available_error")
})

test_that("winner_interval matches a covariance by name, and keeps ties", {
  cov <- matrix(c(4, 0, 0, 1), 2, dimnames = list(c("b", "a"), c("b", "a")))
  interval <- winner_interval(c(a = 0, b = 50), cov, "conditional", level = 0.9)
  expect_equal(c(interval$lower, interval$upper), 50 + 2 * qnorm(c(0.05, 0.95)), tolerance = 1e-6)
  expect_identical(winner_interval(c(a = 1, b = 0, c = 1), diag(3))$winner, c("a", "c"))
})

test_that("a basis and a policy on continuous states may be R functions", {
  continuous <- small_episodes(features = "steps")
  rule <- function(states) ifelse(states$mood == "low" & states$steps < 1, "tip", "none")
  own <- linear_learner(function(states) cbind(states$steps, states$mood == "low"))
  fit <- policy_value(continuous, rule, 0.7, learner = own, n_repeats = 1, n_folds = 2)
  expect_identical(predict(fit), rule(fit$policy))
  expect_gt(lower_bound(fit)[["improvement"]], 0)
  expect_refused(predict(fit, small_trial()), "formula of your own", "opeinf_not_available_error")
})

test_that("a learned continuous policy applies to new states", {
  learner <- linear_learner("polynomial", degree = 1)
  fit <- nsave(small_episodes(features = "steps"), 0.7, learner = learner, n_repeats = 1)
  today <- data.frame(steps = 0.1, mood = c("low", "high"))
  expect_identical(predict(fit, today), c("tip", "none"))
  evaluated <- evaluated_policies(fit)
  expect_equal(sum(evaluated$weights), 1)
  expect_identical(rev(evaluated$policies)[[1]](today), cbind(none = c(0, 1), tip = c(1, 0)))
  expect_refused(optimum_interval(fit), "not justified", "opeinf_not_available_error")
})

test_that("SAVE of a fixed policy is the direct estimate, when nothing is shrunk", {
  fit <- save_value(data, 0.7, policy = "tip", learner = linear_learner("onehot", ridge = 0))
  raw <- tabular_learner(reward_shrinkage = 0, transition_shrinkage = 0)
  direct <- quick_value("tip", data, method = "direct", learner = raw)
  expect_equal(coef(fit)[["value"]], direct[["value"]], tolerance = 1e-8)
  expect_gt(fit$options$condition_number, 1)
})

test_that("a scikit-learn regressor is found by its name", {
  learner <- regressor_learner("DecisionTreeRegressor", list(max_depth = 2))
  fit <- greedy_value(data, 0.7, learner = learner, n_repeats = 1, n_folds = 2)
  expect_match(fit$options$learner, "max_depth=2", fixed = TRUE)
  expect_identical(predict(fit), c("none", "tip"))
  expect_refused(regressor_learner("Rige"), "Did you mean 'Ridge'?")
})
