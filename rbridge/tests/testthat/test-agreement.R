needs_python()

# The same fits as in python/answers.py.
fit_all <- function(trial) {
  data <- drinkless_episodes(trial)
  continuous <- episodes(
    drinkless_states(trial),
    id = "ID", time = "day", state = "before_8pm", features = "days_engaged",
    action = "message", reward = "opened"
  )
  states <- drinkless_states(trial)
  states$engaged <- ifelse(states$days_engaged > 0, "yes", "no")
  states$notified <- ifelse(states$day %% 5 == 0, NA, states$days_notified)
  with_covariates <- function(...) {
    episodes(
      states, "ID", "day", ...,
      action = "message", reward = "opened", covariates = "notified"
    )
  }
  columns <- with_covariates(features = c("before_8pm", "engaged"))
  if_notified <- ~ ifelse(!is.na(notified) & notified > 0, "standard", "none")
  quadratic <- linear_learner("polynomial", degree = 2)
  if_engaged <- function(state) if (state$days_engaged > 0) "standard" else "none"
  rules <- list(never = "none", always = "new", `if engaged` = if_engaged)
  run <- function(estimator, ...) {
    suppressWarnings(estimator(..., seed = 3, progress = FALSE), "opeinf_coverage_warning")
  }
  list(
    nsave = run(nsave, data, 0.7),
    nsave_paper = run(nsave, data, 0.7, preset = "paper-drinkless"),
    nsave_linear = run(nsave, continuous, 0.7, learner = quadratic, n_repeats = 1),
    nsave_pooled = run(nsave, columns, horizon = 2, n_repeats = 1),
    no_state = run(policy_value, with_covariates(), if_notified, horizon = 1, n_repeats = 1),
    greedy_value = run(greedy_value, data, 0.7),
    smoothed_value = run(smoothed_value, data, 0.7),
    policy_value = run(policy_value, data, if_engaged, 0.7),
    policy_value_direct = run(policy_value, data, "new", 0.7, "direct", n_repeats = 2),
    policy_value_mis = run(policy_value, data, "new", 0.7, "mis", n_repeats = 2),
    policy_selection = run(policy_selection, data, rules, 0.7),
    save_value = run(save_value, data, 0.7)
  )
}

table_of <- function(fit, name) {
  table <- switch(name,
    table = as.data.frame(fit, level = 0.9)[-1],
    vcov = vcov(fit),
    policy = predict(fit, kind = "probability"),
    q_values = predict(fit, kind = "q"),
    scores = fit$scores[-1],
    importance = fit$importance,
    winner = selected_conf_int(fit, "hybrid", level = 0.9)[-1],
    optimum = optimum_interval(fit, level = 0.9)
  )
  unname(as.matrix(table))
}

expect_agreement <- function(fits, answers) {
  expect_named(fits, names(answers))
  expect_setequal(unname(vapply(fits, `[[`, "", "estimator")), unname(estimator_classes))
  for (case in names(answers)) {
    for (name in names(answers[[case]])) {
      ours <- table_of(fits[[case]], name)
      theirs <- answers[[case]][[name]]
      expect_identical(is.na(ours), is.na(theirs), label = paste(case, name))
      expect_lte(max(abs(ours - theirs), na.rm = TRUE), 1e-12, label = paste(case, name))
    }
  }
}

test_that("R and Python agree to 1e-12 on the real trial, read by readRDS", {
  path <- Sys.getenv("PYOPEINF_DRINKLESS")
  skip_if_not(nzchar(path), "needs the real Drink Less file: set PYOPEINF_DRINKLESS to its path")
  trial <- suppressWarnings(readRDS(path)) # a column that is not used has text in CP1252
  fits <- fit_all(trial)
  expect_agreement(fits, plain_python("answers.py", path))
  expect_identical(nobs(fits$nsave), 349L)
  expect_false(fits$nsave$simulated)
  expect_identical(drinkless_states(load_drinkless()), drinkless_states(trial))
})

test_that("R and Python agree to 1e-12 on the simulated trial", {
  fits <- fit_all(simulate_drinkless())
  expect_agreement(fits, plain_python("answers.py"))
  expect_true(fits$nsave$simulated)
})
