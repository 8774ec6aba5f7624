needs_python()

budgeted <- function(data = small_episodes(), budget = 0.3, ...) {
  fit <- function() nsave(data, horizon = 1, baseline = "none", budget = budget, n_repeats = 2, ...)
  suppressWarnings(fit(), "opeinf_coverage_warning")
}
fit <- budgeted()

test_that("a budget adds its parameters, and the summary and the plot know them", {
  expect_identical(tidy(fit)$term[4:5], c("treated", "gain_over_random"))
  expect_equal(mean(predict(fit, small_trial()[-10 * 1:40, ], "probability")[, "tip"]), 0.3)
  expect_output(print(fit), "horizon 1, budget 0.3")
  expect_match(format(summary(fit)), "the gain from tailoring")
  expect_equal(drawn(plot(fit), "GeomPoint")$x, unname(coef(fit)[-4]))
  expect_identical(coef(budgeted(budget = 1))[1:3], coef(budgeted(budget = NULL)))
  expect_identical(unname(coef(budgeted(budget = 0))[3:5]), c(0, 0, 0))
  expect_refused(budgeted(budget = 30), "budget must be a number from 0 to 1")
  expect_refused(quick_fit(budget = 0.3), "budget needs horizon")
  expect_refused(greedy_value(small_episodes(), horizon = 1, budget = 0.3), "there is none")
})

test_that("the gain curve has treating at random beside it", {
  table <- suppressWarnings(sensitivity(
    nsave, small_episodes(), list(budget = c(0, 0.3, 1)),
    horizon = 1, baseline = "none", n_repeats = 1, seeds = 0
  ))
  of <- function(name) table$estimate[table$parameter == name]
  curves <- drawn(plot(table), "GeomLine")
  expect_equal(curves$y, c(of("improvement"), of("improvement") - of("gain_over_random")))
  expect_equal(drawn(plot(table, "treated"), "GeomLine")$y, of("treated"))
})

test_that("every kind of rule predicts as its fit does, also where it randomizes", {
  rows <- many_columns()
  fits <- list(
    fit, budgeted(many_episodes()), budgeted(budget = 0.1, policy_class = tree_class(1)),
    budgeted(budget = 0.4, policy_class = tree_class(1)), budgeted(small_episodes(state = NULL))
  )
  for (one in fits) {
    randomizes <- !all(predict(one, rows, kind = "probability") %in% 0:1)
    expect_warning(actions <- predict(one$rule, rows), if (randomizes) "keep to a budget" else NA)
    expect_identical(actions, predict(one, rows))
  }
  expect_match(format(fits[[3]]$rule), "tip with probability 0.2\\d*, else none", all = FALSE)
  expect_identical(predict(fit$rule, data.frame(mood = c(NA, "high"))), c(NA, "none"))
  expect_refused(predict(fit$rule, data.frame(mood = "flat")), "flat")
  expect_warning(quick_value(fit$rule), "same episodes", class = "opeinf_coverage_warning")
})

test_that("a rule's JSON is that of Python, with arrays of one entry kept", {
  skip_if_not_installed("jsonlite")
  path <- withr::local_tempfile(fileext = ".json")
  for (one in list(fit, budgeted(many_episodes()), budgeted(policy_class = tree_class(1)))) {
    ours <- jsonlite::toJSON(to_dict(one$rule), auto_unbox = TRUE, null = "null", digits = NA)
    save_results(one, path)
    code <- sprintf("__import__('pyopeinf').load(r'%s').rule.to_dict()", path)
    theirs <- reticulate::py_eval(sprintf("__import__('json').dumps(%s)", code))
    expect_equal(jsonlite::parse_json(ours), jsonlite::parse_json(theirs), tolerance = 1e-13)
  }
  expect_refused(to_dict(fit), "fit$rule")
})
