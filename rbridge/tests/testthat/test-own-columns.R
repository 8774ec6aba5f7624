needs_python()

risks <- c("low", "medium", "high", "dire")
pain <- haven::labelled(c(0L, 2L, 9L, 10L), c(none = 0L, `Worst pain` = 10L))
numbers <- list(
  logical = c(FALSE, TRUE, FALSE, TRUE), integer = c(1L, 2L, 30L, 100L), double = c(1, 2, 30, 100),
  labelled = pain, spss = haven::labelled_spss(c(1, 2.5, 3, 10), c(top = 10, no = 99), 99),
  numerals = ordered(c(5, 10, 20, 3), c(5, 10, 20, 3))
)
labels <- list(
  character = risks, factor = factor(risks, c("unused", risks)),
  ordered = ordered(risks, c(risks, "unused")), date = as.Date("2024-03-29") + 0:3,
  time = as.POSIXct("2024-03-29 08:00", tz = "Europe/Paris") + 0:3 * 86400,
  duration = as.difftime(c(2, 10, 24, 300), units = "hours"),
  letters = haven::labelled(c("a", "b", "c", "d"), c(zero = "a", one = "d"))
)

# The trial is simulated, and its column v takes these values.
trial_of <- function(values, seed = 1) {
  trial <- small_trial()
  trial$sent <- as.integer(trial$message == "tip")
  trial$v <- values[withr::with_seed(seed, sample(4, 400, replace = TRUE))]
  trial
}

value_on <- function(trial, rule, ...) {
  quick_value(rule, small_episodes(trial, action = "sent", ...))
}

# This is the same policy as a table, from its actions on the user's own frame.
value_by_hand <- function(trial, treats) {
  trial$v <- match(as.character(trial$v), unique(as.character(trial$v)))
  value_on(trial, as.integer(treats[!duplicated(trial$v)]), state = "v")
}

test_that("a rule acts as it does on the user's own frame, whatever the column's type", {
  columns <- c(numbers, labels)
  for (seed in seq_along(columns)) {
    values <- columns[[seed]]
    trial <- trial_of(values, seed)
    cut <- values[2 + seed %% 3]
    holds <- if (names(columns)[seed] == "factor") `==` else `>=`
    expected <- value_by_hand(trial, holds(trial$v, cut))
    expect_equal(value_on(trial, ~ holds(v, cut), state = "v"), expected)
    expect_equal(value_on(trial, function(v) as.integer(holds(v, cut)), state = "v"), expected)
  }
})

test_that("a function of a frame gets the user's own columns, as a state or as features", {
  seen_as <- function(values, ...) {
    seen <- NULL
    first <- function(s) {
      if (is.null(seen)) seen <<- s$v
      stop("seen")
    }
    expect_error(value_on(trial_of(values), first, ...), "seen")
    attr(values, "na_values") <- NULL
    expect_identical(seen[match(values, seen)], values)
  }
  for (values in c(numbers, labels)) seen_as(values, state = "v", features = "steps")
  for (values in numbers) seen_as(values, features = "v")
})

test_that("code that means the labels gets the labels", {
  helps <- c(low = 0L, medium = 0L, dire = 1L, high = 1L)
  is_high <- function(risk) risk %in% c("high", "dire")
  coded <- haven::labelled(1:4, stats::setNames(1:4, risks))
  for (values in list(labels$factor, labels$ordered, coded)) {
    trial <- trial_of(values)
    expected <- value_on(trial, helps, state = "v")
    for (rule in list(
      ~ v == "high" | v == "dire", ~ is_high(v), ~ helps[v], ~ grepl("^[hd]", v),
      function(s) helps[[s]], function(s) switch(s, high = , dire = 1L, 0L),
      function(s) as.integer(identical(s, "high") || identical(s, "dire")),
      function(s) as.integer(startsWith(s$v, "h") | startsWith(s$v, "d"))
    )) {
      expect_identical(value_on(trial, rule, state = "v"), expected)
    }
  }
  expect_identical(value_on(trial, ~ v >= "high", state = "v"), expected)
  trial <- trial_with(last = factor(rev(message), c("tip", "none")))
  data <- small_episodes(trial, state = c("mood", "last"))
  expect_identical(
    quick_value(~ ifelse(mood == "low", last, "none"), data),
    quick_value(~ ifelse(mood == "low" & last == "tip", "tip", "none"), data)
  )
})

test_that("a scale is read by its values, though an action is named like one of its labels", {
  trial <- trial_of(pain)
  data <- small_episodes(trial, state = "v")
  expected <- quick_value(c(none = "none", `2` = "none", `9` = "tip", `Worst pain` = "tip"), data)
  expect_identical(quick_value(~ ifelse(v %in% 5:10, "tip", "none"), data), expected)
  expect_identical(quick_value(~ ifelse(v != "none" & v > 2, "tip", "none"), data), expected)
  mdp <- mdp_from_results(quick_fit(data))
  expect_identical(
    mdp_value(mdp, ~ ifelse(v >= 5, "tip", "none")), mdp_value(mdp, c("none", "none", "tip", "tip"))
  )
})

test_that("a comparison without a meaning does not pass in silence", {
  expect_warning(value_on(trial_of(labels$factor), ~ v >= "low", state = "v"), "by the alphabet")
  expect_refused(value_on(trial_of(labels$ordered), ~ v >= "Low", state = "v"), "not in the data")
  shared <- haven::labelled(1:4, c(mild = 1L, mild = 2L))
  suppressWarnings(expect_refused(value_on(trial_of(shared), ~ v >= 2, state = "v"), "not in the"))
})

test_that("a basis sees the same columns", {
  value <- function(basis, values = labels$ordered) {
    chances <- c(none = 0.5, tip = 0.5) # Fitted ones would read each kind of column its own way.
    data <- small_episodes(trial_of(values), state = "v", features = "steps", behavior = chances)
    quick_value("tip", data, learner = linear_learner(basis))
  }
  expected <- value(~ I(v %in% c("high", "dire")) + steps, risks)
  expect_equal(value(~ I(v >= "high") + steps), expected)
  expect_equal(value(function(s) cbind(s$v >= "high", s$steps)), expected)
  expect_equal(value(~ I(v > 5) + steps, pain), expected)
  expect_equal(value(~ v + steps), value(~ v + steps, risks))
})

test_that("a policy that draws or reads other rows is refused, and an idle one warns", {
  binary <- small_episodes(trial_of(numbers$double), action = "sent", state = "v")
  continuous <- small_episodes(trial_of(numbers$double), action = "sent", features = "steps")
  withr::local_seed(1)
  expect_refused(quick_value(function(v) stats::rbinom(1, 1, 0.1), binary), "draw at random")
  expect_refused(quick_value(~ v > 2 | stats::runif(length(v)) < 0.02, binary), "draw at random")
  expect_refused(quick_value(~ v > stats::median(v), binary), "fix the threshold first")
  expect_refused(
    quick_value(function(s) s$steps > mean(s$steps), continuous), "fix the threshold first"
  )
  for (data in list(small_episodes(), small_episodes(features = "steps"))) {
    expect_warning(
      quick_value(~ ifelse(mood == "Low", "tip", "none"), data, baseline = "none"), "never departs"
    )
  }
})

test_that("probabilities are matched by name, and warn where they have none", {
  data <- small_episodes(trial_with(message = factor(message, c("tip", "none"))))
  expected <- quick_value(c(none = 0.2, tip = 0.8), data)
  expect_identical(quick_value(function(s) c(none = 0.2, tip = 0.8), data), expected)
  expect_warning(found <- quick_value(~ cbind(0.8, 0.2), data), "without names")
  expect_identical(found, expected)
})

test_that("predict reads durations and numbers as episodes() does", {
  trial <- trial_of(labels$duration)
  fit <- quick_fit(small_episodes(trial, state = "v"))
  in_minutes <- data.frame(v = as.difftime(c(120, 600, 1440, 18000), units = "mins"))
  listed <- fit$policy$v[match(c(7200, 36000, 86400, 1080000), label_seconds(fit$policy$v))]
  expect_identical(predict(fit, in_minutes, "q"), predict(fit, data.frame(v = listed), "q"))
  trial <- trial_with(opened = (message == "tip") * sign(steps))
  data <- small_episodes(trial, features = "steps")
  rule <- suppressWarnings(quick_fit(data, policy_class = tree_class(1)))$rule
  for (wrong in list(Inf, "NaN", "0x10")) {
    expect_refused(predict(rule, data.frame(steps = wrong)), "compares it with")
  }
})
