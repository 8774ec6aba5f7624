stored <- readRDS(test_path("fixtures", "format-v1.rds"))

is_plain <- function(x) {
  if (is.list(x)) {
    all(vapply(c(unname(unclass(x)), attributes(x)), is_plain, NA))
  } else {
    is.null(x) || is.atomic(x)
  }
}

test_that("format 1 opens whole, in R alone", {
  expect_equal(lapply(stored$results, contents_in_r), stored$expected$in_r, tolerance = 1e-12)
  expect_identical(nrow(plot(stored$sensitivity)$data), 2L)
  expect_output(print(stored$data), "40 episodes")
})

test_that("format 1 opens whole, with Python", {
  needs_python()
  found <- lapply(stored$results, contents_by_python)
  expect_equal(found, stored$expected$by_python, tolerance = 1e-10)
  expect_identical(summary(stored$data)[["transitions"]], "360")
  expect_identical(summary(stored$arrays)[["transitions"]], "2")
  expect_match(save_value(stored$sample, 0.7, learner = stored$learner)$options$learner, "degree=1")
  expect_equal(mdp_optimal_value(stored$mdp), 0.45 / 0.3)
  expect_equal(mdp_optimal_value(stored$design), 0.515 / 0.3)
})

for (version in 2:format_version) {
  test_that(paste("format", version, "opens whole, with its warnings"), {
    later <- readRDS(test_path("fixtures", sprintf("format-v%d.rds", version)))
    expect_equal(lapply(later$results, contents_in_r), later$expected$in_r, tolerance = 1e-12)
    expect_output(print(later$results$unsafe), "Warning: The policy leaves the data")
    needs_python()
    found <- lapply(later$results, contents_by_python)
    expect_equal(found, later$expected$by_python, tolerance = 1e-10)
  })
}

test_that("episodes with covariates and the pooled learner of format 4 can be fitted again", {
  saved <- readRDS(test_path("fixtures", "format-v4.rds"))
  expect_identical(names(saved$results$pooled$importance)[1], "mood")
  needs_python()
  value <- function(data, ...) coef(policy_value(data, "tip", horizon = 1, n_repeats = 1, ...))
  expect_identical(value(saved$columns, learner = saved$pooled_learner), value(many_episodes()))
})

test_that("episodes of format 1 come back with the labels that they were saved with", {
  marked <- readRDS(test_path("fixtures", "format-v1-markers.rds"))
  expect_identical(marked$state_labels, c(".", "0", "1"))
  needs_python()
  expect_warning(fit <- quick_fit(marked), NA)
  expect_identical(fit$policy[[1]], marked$state_labels)
  expect_match(fit$warnings, "kept as a label", all = FALSE)
})

test_that("what makes a fit unsafe is a warning, and is printed with it", {
  needs_python()
  trial <- trial_with(message = ifelse(mood == "low", "none", message))
  data <- episodes(
    trial,
    id = "id", time = "day", state = "mood", action = "message", reward = "opened"
  )
  expect_warning(
    fit <- policy_value(data, "tip", 0.7, n_repeats = 1), "has poor overlap",
    class = "opeinf_support_warning"
  )
  expect_output(print(fit), "Warning: The policy has poor overlap")
  expect_no_match(capture.output(print(quick_fit())), "Warning")
})

test_that("today's results have the fields of the newest fixture", {
  needs_python()
  newest <- readRDS(test_path("fixtures", sprintf("format-v%d.rds", format_version)))
  fit <- quick_fit(newest$data)
  expect_identical(fit$format_version, format_version)
  # When the fixture was written, only a tree filled the field `rule`.
  expected <- utils::modifyList(lapply(newest$results$nsave, class), list(rule = "opeinf_rule"))
  expect_identical(lapply(fit, class), expected)
})

test_that("a later format, or a damaged object, is refused", {
  fit <- stored$results$nsave
  expect_refused(confint(replace(fit, "format_version", 99L)), "upgrade")
  needs_python()
  fit$document$runs <- list()
  expect_refused(score_history(fit), "damaged")
})

test_that("a new session with no Python prints, plots and takes intervals at another level", {
  needs_python()
  data <- small_episodes()
  fits <- list(quick_fit(data), policy_selection(data, all_policies(data), 0.7, n_repeats = 1))
  expect_true(is_plain(fits))
  expect_false(is_plain(data))
  path <- withr::local_tempfile()
  saveRDS(fits, path)
  contents <- contents_in_r
  environment(contents) <- globalenv()
  found <- in_new_session(
    function(path, contents) {
      library(opeinf)
      list(lapply(readRDS(path), contents), isNamespaceLoaded("reticulate"), opeinf_available())
    },
    list(path, contents),
    RETICULATE_PYTHON = no_python
  )
  expect_identical(found, list(lapply(fits, contents_in_r), FALSE, FALSE))
})

test_that("results pass through Python's JSON unchanged", {
  needs_python()
  fit <- quick_fit()
  path <- withr::local_tempfile(fileext = ".json")
  save_results(fit, path)
  expect_identical(contents_in_r(load_results(path)), contents_in_r(fit))
  expect_identical(contents_by_python(load_results(path)), contents_by_python(fit))
  expect_refused(load_results(tempfile()), "There is no file")
})
