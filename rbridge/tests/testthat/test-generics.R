needs_python()

data <- small_episodes()
fit <- nsave(data, 0.7, n_repeats = 2)

test_that("update repeats the call with some arguments changed", {
  expect_identical(update(fit, gamma = 0.5), nsave(data, 0.5, n_repeats = 2))
  reseeded <- update(fit, seed = 3)
  expect_identical(update(reseeded, gamma = 0.5), nsave(data, 0.5, n_repeats = 2, seed = 3))
  expect_identical(update(fit, n_repeats = NULL)$options$n_repeats, 20L)
  fewer <- small_episodes(subset(small_trial(), id <= 30))
  expect_identical(nobs(update(fit, data = fewer)), 30L)
  fixed <- policy_value(data, "tip", 0.7, n_repeats = 1)
  expect_identical(coef(update(fixed, policy = "none")), quick_value("none"))
  expect_refused(update(fit, . ~ . + steps), "Name each argument")
})

test_that("update tells equal results apart, and never guesses at a call", {
  same <- small_episodes()
  twin <- nsave(same, 0.7, n_repeats = 2)
  expect_identical(update(fit, evaluate = FALSE)$data, quote(data))
  expect_identical(update(twin, evaluate = FALSE)$data, quote(same))
  stored <- unserialize(serialize(fit, NULL))
  expect_refused(update(stored, gamma = 0.5), "Call nsave() again", "opeinf_not_available_error")
})

test_that("a row with NA in its state gives NA, and leaves the others alone", {
  rows <- data.frame(mood = c("low", NA, "high", "low"), steps = c(1, 0, -1, NA))
  continuous <- save_value(small_episodes(features = "steps"), 0.7)
  for (case in list(list(fit, c(1, 3, 4)), list(continuous, c(1, 3)))) {
    known <- case[[2]]
    for (kind in c("action", "probability", "q")) {
      answer <- as.matrix(predict(case[[1]], rows, kind))
      expect_true(all(is.na(answer[-known, ])))
      alone <- as.matrix(predict(case[[1]], rows[known, ], kind))
      expect_equal(answer[known, , drop = FALSE], alone)
    }
    expect_identical(predict(case[[1]], rows[2, ]), NA_character_)
  }
})

test_that("augment keeps the rows, and adds the policy", {
  rows <- tibble::tibble(who = 1:3, mood = c("low", NA, "high"))
  added <- augment(fit, newdata = rows)
  expect_identical(added[1:2], rows)
  expect_identical(added$.action, c("tip", NA, "none"))
  expect_identical(added$.probability_tip, c(1, NA, 0))
  expect_identical(added$.q_none, fit$q_values$none[c(2, NA, 1)])
  expect_identical(augment(fit, rows), added)
  expect_identical(augment(fit)$mood, c("high", "low"))
  expect_refused(augment(fit, newdata = data), "must be a data frame")
})

test_that("what results lack is an error, and not NULL", {
  expect_refused(residuals(fit), "fit$scores", "opeinf_not_available_error")
  expect_refused(fitted(fit), "augment(fit, newdata = )", "opeinf_not_available_error")
})

test_that("mice pools with the intervals' degrees of freedom", {
  skip_if_not_installed("mice")
  imputed <- lapply(1:3, function(i) {
    quick_fit(small_episodes(trial_with(opened = replace(opened, 10 * i + 1:3, 1))))
  })
  pooled <- mice::pool(imputed)$pooled
  expect_equal(pooled$dfcom, rep(min(fit$df), 3))
  expect_true(all(pooled$df > 0.7 * df.residual(fit) & pooled$df < df.residual(fit)))
  expect_equal(pooled$estimate, unname(rowMeans(sapply(imputed, coef))))
})

test_that("tidy marks a selection's winner, and gives its corrected interval", {
  selection <- policy_selection(data, list(a = "tip", b = "none"), 0.7, n_repeats = 1)
  for (level in c(0.95, 0.8)) {
    table <- tidy(selection, conf.level = level)
    corrected <- selected_conf_int(selection, level = level)
    expect_identical(table$term[table$winner], corrected$policy)
    limits <- table[c("corrected.low", "corrected.high")]
    expect_equal(unlist(limits[table$winner, ]), unlist(corrected[3:4]), ignore_attr = TRUE)
    expect_true(all(is.na(limits[!table$winner, ])))
  }
  expect_named(
    tidy(selection, conf.int = FALSE),
    c("term", "estimate", "std.error", "statistic", "p.value", "winner")
  )
  tied <- policy_selection(data, list(a = "tip", b = "tip"), 0.7, n_repeats = 1)
  expect_identical(tidy(tied)$winner, c(TRUE, TRUE, FALSE))
})

test_that("a grid is tidied with all its columns, and autoplot draws what plot does", {
  grid <- sensitivity(nsave, list(all = data), list(gamma = c(0.5, 0.7)), n_repeats = 2, seeds = 0)
  grid$mine <- 1:6
  table <- tidy(grid)
  expect_identical(class(table), "data.frame")
  expect_identical(table[c("data", "gamma", "mine")], list2DF(c(grid)[c("data", "gamma", "mine")]))
  expect_equal(table[4:6, names(tidy(fit))], tidy(fit), ignore_attr = TRUE)
  expect_false("conf.low" %in% names(tidy(grid, conf.int = FALSE)))
  expect_refused(tidy(grid, conf.level = 0.9), "Give level to sensitivity()")
  expect_identical(ggplot2::autoplot(grid)$data, plot(grid)$data)
  expect_identical(ggplot2::autoplot(fit, kind = "policy")$data, plot(fit, "policy")$data)
})

test_that("a study is tidied to a row for each measure, with its Monte Carlo error", {
  run <- function(...) {
    spec <- estimator_spec(nsave, n_repeats = 1)
    monte_carlo(mdp_design("tie"), spec, n_episodes = 30, length = 5, n_replications = 4, ...)
  }
  study <- run()
  bias <- subset(tidy(study), measure == "bias")
  expect_identical(bias$term, study$parameter)
  expect_identical(list(bias$estimate, bias$std.error), list(study$bias, study$bias_mcse))
  expect_identical(tidy(run(return_replications = TRUE))$estimate, tidy(study)$estimate)
})

test_that("a time step may be a unit alone, as in seq()", {
  start <- as.POSIXct("2024-01-01", "UTC")
  for (step in c("week", "2 weeks", "day", "hour", "mins")) {
    times <- seq(start, by = step, length.out = 10)
    stepped <- small_episodes(trial_with(day = times[day]), time_step = step)
    expect_identical(stepped$n_transitions, data$n_transitions)
  }
  weekly <- trial_with(day = as.Date(start) + 7 * day)
  expect_identical(small_episodes(weekly, time_step = "week")$n_transitions, data$n_transitions)
  expect_refused(small_episodes(weekly, time_step = "month"), "\"any\"")
})
