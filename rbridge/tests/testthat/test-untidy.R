needs_python()

binary_trial <- function() {
  trial <- small_trial()
  trial$mood <- as.double(trial$mood == "low")
  trial$message <- as.double(trial$message == "tip")
  trial
}

test_that("a dot among numbers is missing, in text and in factors", {
  trial <- binary_trial()
  trial$mood[7] <- NA
  expected <- suppressWarnings(small_episodes(trial, gaps = "split"))
  dotted <- ifelse(is.na(trial$mood), ".", trial$mood)
  for (column in list(dotted, factor(dotted))) {
    trial$mood <- column
    expect_refused(small_episodes(trial), "written as '.'")
    expect_warning(data <- small_episodes(trial, gaps = "split"), class = "opeinf_data_warning")
    expect_identical(data$state_labels, 0:1)
    expect_equal(quick_value(function(s) 1 - s, data), quick_value(function(s) 1 - s, expected))
  }
})

test_that("a function gets numerals as text", {
  data <- small_episodes(trial_with(mood = ifelse(mood == "low", "1", "0")))
  rule <- function(s) if (identical(s, "1")) "tip" else "none"
  expect_equal(quick_value(rule, data), quick_value(c("none", "tip"), data))
})

test_that("a code for a missing reward warns", {
  expect_warning(small_episodes(trial_with(opened = replace(opened, 3, -99))), "has -99 in 1 row")
})

test_that("treatment_probability is a number or a column, and is kept by saveRDS", {
  expected <- quick_value("tip", small_episodes(behavior = c(none = 0.45, tip = 0.55)))
  for (chance in list(0.55, "p")) {
    data <- small_episodes(
      trial_with(p = 0.55),
      treatment_probability = chance, default_action = "none"
    )
    expect_equal(quick_value("tip", unserialize(serialize(data, NULL))), expected)
  }
  expect_refused(small_episodes(behavior = 0.6), "treatment_probability")
})

test_that("doubles that may be actions or probabilities name both readings", {
  data <- small_episodes(binary_trial())
  expect_silent(by_state <- quick_value(0:1, data))
  for (policy in list(c(0, 1), c(`0` = 0, `1` = 1), list(`0` = 0, `1` = 1))) {
    expect_warning(value <- quick_value(policy, data), "is ambiguous")
    expect_equal(value, by_state)
  }
})

test_that("a column may have the name of one of the results' own", {
  trial <- trial_with(value = id, tip = mood)
  data <- small_episodes(trial, id = "value", state = "tip")
  fit <- quick_fit(data)
  expected <- quick_fit()
  expect_equal(fit$scores$value, expected$scores$value)
  expect_equal(fit$scores$value_label, expected$scores$id)
  expect_equal(fit$policy$tip, expected$policy$tip)
  expect_equal(predict(fit, trial), predict(expected, trial))
  expect_equal(quick_value(fit$policy, data), quick_value(expected$policy))
  expect_s3_class(ggplot2::ggplot_build(plot(fit, kind = "policy"))$data[[1]], "data.frame")
  history <- policy_history(quick_fit(small_episodes(trial_with(fit = mood), state = "fit")))
  expect_setequal(history$fit_label, c("high", "low"))
})
