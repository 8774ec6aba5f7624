needs_python()

trial <- many_columns()
fit_at_1 <- function(data, ...) nsave(data, horizon = 1, n_repeats = 1, ...)
data <- many_episodes(trial)
fit <- fit_at_1(data)

test_that("the pooled learner is the default at a horizon, and a choice without one", {
  expect_identical(fit$options$learner, "PooledLearner()")
  expect_identical(coef(fit_at_1(data, learner = pooled_learner())), coef(fit))
  expect_output(print(pooled_learner()), "pooled_learner()", fixed = TRUE)
  expect_named(quick_fit(learner = pooled_learner())$importance, "mood")
  expect_null(quick_fit()$importance)
})

test_that("importance is a named vector of shares, which the summary shows", {
  expect_setequal(names(fit$importance), c("mood", "place", "steps"))
  expect_identical(names(fit$importance)[1], "mood")
  expect_equal(sum(fit$importance), 1)
  expect_match(format(summary(fit)), sprintf("mood +%.1f%%", 100 * fit$importance[["mood"]]))
})

test_that("gamma may be left out at a horizon, and only there", {
  plain <- small_episodes()
  rules <- list(a = "tip", b = "none")
  calls <- list(
    nsave, greedy_value, smoothed_value, function(...) policy_value(policy = "tip", ...),
    function(...) policy_selection(policies = rules, ...), tailoring_gain
  )
  for (call in calls) {
    run <- function(...) as.data.frame(call(data = plain, n_repeats = 1, ...))
    expect_identical(run(horizon = 2), run(horizon = 2, gamma = 1))
    expect_refused(run(), "Give gamma")
  }
  expect_refused(save_value(plain), "Give gamma")
  discounted <- nsave(plain, 0.5, n_repeats = 1)
  updated <- update(discounted, gamma = NULL, horizon = 2)
  expect_equal(updated$options$gamma, 1)
  table <- sensitivity(nsave, plain, list(horizon = 1:2), n_repeats = 1, seeds = 0)
  expect_identical(table$estimate[table$horizon == 2], unname(coef(updated)))
  expect_refused(sensitivity(nsave, plain), "needs gamma")
})

test_that("covariates narrow the intervals, and no rule asks about them", {
  expect_identical(fit$columns$covariates, c("before", "region"))
  without <- fit_at_1(many_episodes(trial, covariates = NULL))
  expect_lt(fit$bse[["improvement"]], 0.8 * without$bse[["improvement"]])
  expect_length(predict(fit, trial[c("mood", "place", "steps")]), nrow(trial))
  expect_refused(many_episodes(trial, covariates = "befor"), "befor")
})

test_that("a formula names the covariates after a second bar", {
  build <- function(formula, ...) {
    episodes(trial, formula, id = "id", time = "day", behavior = c(0.5, 0.5), ...)
  }
  written <- build(
    score ~ message | mood + place + steps | before + region,
    features = c("place", "steps")
  )
  expect_identical(coef(fit_at_1(written)), coef(fit))
  expect_identical(fit_at_1(build(score ~ message | 1 | before))$columns$covariates, "before")
  expect_refused(build(score ~ message | 1 | before, covariates = "region"), "second bar")
  expect_refused(build(score ~ message | mood | before | region), "Give one reward")
})

test_that("a fixed policy may read a covariate, with its own type", {
  value <- function(policy, data) coef(policy_value(data, policy, horizon = 1, n_repeats = 1))
  for (features in list(NULL, c("place", "steps"))) {
    data <- many_episodes(trial, features = features)
    by_formula <- value(~ ifelse(region >= "middle", "tip", "none"), data)
    by_function <- value(function(s) ifelse(s$region == "south", "none", "tip"), data)
    expect_identical(by_formula, by_function)
    expect_false(identical(by_formula, value("tip", data)))
    fixed <- policy_value(data, ~ ifelse(region > "south", "tip", "none"), 1, horizon = 1)
    expect_refused(predict(fixed, trial), "reads covariates", "opeinf_not_available_error")
    blank <- value(~ ifelse(is.na(before), "none", "tip"), data)
    expect_identical(blank, value(function(s) ifelse(is.na(s$before), "none", "tip"), data))
  }
})

test_that("features may be labels, as text or as factors", {
  as_factor <- transform(trial, place = factor(place))
  expect_identical(coef(fit_at_1(many_episodes(as_factor))), coef(fit))
  expect_identical(predict(fit, as_factor, "q"), predict(fit, trial, "q"))
  expect_setequal(fit$policy$place, trial$place)
  expect_refused(predict(fit, transform(trial, place = "moon")), "moon")
  by_place <- transform(trial, score = score + 4 * (message == "tip") * ((place == "work") - 0.5))
  tree <- fit_at_1(many_episodes(by_place), policy_class = tree_class(1))
  expect_identical(predict(tree$rule, trial), ifelse(trial$place == "work", "tip", "none"))
  expect_identical(predict(tree, trial), predict(tree$rule, trial))
  expect_s3_class(ggplot2::ggplot_build(plot(fit, "policy")), "ggplot_built")
})

test_that("there may be no state at all", {
  plain <- fit_at_1(many_episodes(trial, state = NULL, features = NULL))
  action <- predict(plain)
  expect_length(action, 1)
  expect_identical(predict(plain, trial[1:3, ]), rep(action, 3))
  expect_identical(dim(predict(plain, trial[1:3, 0], "q")), c(3L, 2L))
  expect_identical(augment(plain, trial[1:3, ])$.action, rep(action, 3))
  expect_identical(augment(plain)$.action, action)
  expect_s3_class(ggplot2::ggplot_build(plot(plain, "policy")), "ggplot_built")
})

test_that("a pooled policy answers for a new combination of known labels, once saved too", {
  rows <- transform(trial, place = ifelse(mood == "low", "home", place))
  crossed <- fit_at_1(many_episodes(rows, state = c("mood", "place"), features = NULL))
  path <- withr::local_tempfile()
  saveRDS(crossed, path)
  today <- data.frame(mood = c("low", NA, "high"), place = "work")
  expect_identical(predict(readRDS(path), today), c("tip", NA, "none"))
  expect_refused(predict(crossed, today, "q"), "is not in the data")
  expect_refused(predict(crossed, data.frame(mood = "low", place = "moon")), "moon")
})
