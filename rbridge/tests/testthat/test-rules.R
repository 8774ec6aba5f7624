needs_python()

stump <- quick_fit(policy_class = tree_class(1))

test_that("a rule reads in the user's labels, and is applied without Python after saveRDS", {
  path <- withr::local_tempfile()
  saveRDS(stump, path)
  rule <- readRDS(path)$rule
  expect_identical(format(rule), c("if mood = high: none", "if mood = low: tip"))
  expect_identical(rule$splits$split, "mood = high")
  expect_identical(predict(rule, data.frame(mood = factor(c("low", "high")))), c("tip", "none"))
  expect_identical(predict(rule, small_trial()[0, ]), character())
  expect_output(print(summary(stump)), "The learned trees")
  expect_null(quick_fit()$rule$tree)
})

test_that("R applies a rule on features, with availability, just as Python does", {
  trial <- trial_with(
    free = day != 3, message = ifelse(day == 3, "none", message),
    opened = as.integer((message == "tip") == (steps > 0 & mood == "low"))
  )
  data <- small_episodes(trial, features = "steps", available = "free", default_action = "none")
  fit <- suppressWarnings(quick_fit(data, policy_class = tree_class(on = c("steps", "mood"))))
  expect_setequal(fit$rule$splits$column[fit$rule$splits$in_rule], c("mood", "steps"))
  rows <- rbind(trial, transform(trial, steps = round(steps, 1)))
  expect_identical(predict(fit$rule, rows), predict(fit, rows))
  expect_setequal(predict(fit$rule, rows[rows$day == 3, ]), "none")
  expect_true(all(is.na(predict(fit$rule, transform(rows, free = NA)))))
  expect_refused(predict(fit$rule, transform(rows, free = 2)), "whether there was a choice")
  expect_refused(predict(fit$rule, transform(rows, steps = "many")), "compares it with")
})

test_that("a rule on dates or on logical values is applied in R", {
  helps <- small_trial()$mood == "low"
  for (column in list(helps, as.Date("2024-01-01") + helps * rep(1:2, 200))) {
    trial <- trial_with(mood = column)
    rule <- quick_fit(small_episodes(trial), policy_class = tree_class(1))$rule
    expect_identical(predict(rule, trial), ifelse(helps, "tip", "none"))
  }
})

test_that("a rule is a policy, a baseline and a candidate on new data", {
  others <- small_episodes(trial_with(id = 41 - id, day = 11 - day))
  written <- c(high = "none", low = "tip")
  expect_identical(quick_value(stump$rule, others), quick_value(written, others))
  expect_identical(quick_value(written, others, baseline = stump$rule)[["improvement"]], 0)
  both <- coef(policy_selection(others, list(a = stump$rule, b = written), 0.7, n_repeats = 1))
  expect_identical(both[["a"]], both[["b"]])
  expect_warning(quick_value(stump$rule), "same episodes", class = "opeinf_coverage_warning")
  another_outcome <- small_episodes(trial_with(opened = rev(opened)))
  expect_warning(quick_value(stump$rule, another_outcome), "some of their decisions")
})

test_that("what a tree cannot do is refused", {
  expect_refused(tree_class(3), "too deep")
  expect_refused(quick_fit(policy_class = tree_class(on = "age")), "names 'age'")
  expect_refused(quick_fit(policy_class = tree_class), "tree_class()")
  expect_refused(optimum_interval(stump), "not given for trees", "opeinf_not_available_error")
  expect_refused(predict(stump$rule, data.frame(age = 1)), "no column")
  expect_refused(predict(stump$rule, data.frame(mood = "flat")), "flat")
  gappy <- data.frame(mood = c("low", NA, "high"))
  expect_identical(predict(stump$rule, gappy), c("tip", NA, "none"))
  expect_identical(predict(stump$rule, data.frame(mood = NA)), NA_character_)
})
