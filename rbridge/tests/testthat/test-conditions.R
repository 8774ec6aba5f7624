needs_python()

data <- small_episodes()

test_that("Python's error arrives with its class and text, and no traceback", {
  error <- tryCatch(nsave(data, gamma = 2), error = identity)
  expect_s3_class(error, c("opeinf_data_error", "opeinf_error", "error", "condition"), exact = TRUE)
  expect_identical(conditionMessage(error), "gamma must be a number from 0 to 1, not 2.")
  expect_null(conditionCall(error))
  expect_null(reticulate::py_last_error())
})

test_that("an error that is not the package's own has a class too", {
  path <- file.path(tempfile(), "results.json")
  error <- expect_error(save_results(quick_fit(data), path), class = "opeinf_python_error")
  expect_match(conditionMessage(error), "^FileNotFoundError: [^\n]*$")
})

test_that("a warning has its class, is given every time, and leaves the answer", {
  untried <- small_episodes(trial_with(message = ifelse(mood == "low", "none", message)))
  for (time in 1:2) {
    warning <- expect_warning(value <- quick_value("tip", untried), "action 'tip' in state 'low'")
    expect_identical(class(warning)[1:3], c("opeinf_support_warning", "opeinf_warning", "warning"))
  }
  expect_true(all(is.finite(value)))
  expect_warning(winner_interval(1:2, diag(2), "plausible_set"), class = "opeinf_coverage_warning")
})

test_that("an error in the user's function is passed on as it is", {
  failing <- function(state) stop(errorCondition("No rule.", class = "my_error"))
  expect_refused(quick_value(failing, data), "No rule.", "my_error")
  expect_identical(quick_value(function(state) "tip", data), quick_value("tip", data))
})

test_that("the warnings and messages of the user's function reach the user's handlers", {
  caught <- function(signal) {
    rule <- function(state) c("tip", signal(state))[1]
    tryCatch(quick_value(rule, data), condition = identity)
  }
  expect_s3_class(caught(warning), "simpleWarning")
  expect_identical(conditionMessage(caught(message)), "high\n")
})

test_that("arguments of the wrong kind are refused in R's terms", {
  expect_refused(nsave(data), "Give gamma")
  expect_refused(nsave(small_trial(), 0.7), "episodes() in R")
  expect_refused(nsave(data, 0.7, learner = linear_learner), "called with its brackets")
  expect_refused(quick_value(quick_fit(data), data), "`$policy`")
  expect_refused(quick_value(c(low = "tip", low = "none"), data), "more than once")
  expect_refused(nsave(data, 0.7, n_repeats = NA), "n_repeats must be")
})
