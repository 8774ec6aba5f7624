# A simulated two-stage trial, in which those who do not respond are randomized again.
two_stages <- function(origin = 0, n = 200) {
  withr::with_seed(1, {
    first <- sample(c("A", "B"), n, replace = TRUE)
    free <- stats::runif(n) > 0.35
    second <- ifelse(free, sample(c("C", "D"), n, replace = TRUE), "stay")
    y <- origin + (first == "B") + stats::rnorm(n)
  })
  rows <- rbind(
    data.frame(id = 1:n, stage = 1, had = "nothing", a = first, y = 0, free = TRUE, end = FALSE),
    data.frame(id = 1:n, stage = 2, had = first, a = second, y = y, free = free, end = TRUE)
  )
  rows$p <- ifelse(rows$free, 0.5, 1)
  episodes(
    rows,
    id = "id", time = "stage", state = c("stage", "had"), action = "a", reward = "y",
    terminal = "end", behavior = "p", available = "free", default_action = "stay"
  )
}

test_that("candidates and rivals are the embedded regimes, whatever the outcome's origin", {
  data <- two_stages()
  regimes <- all_policies(data, by = "stage")
  expect_length(regimes, 4)
  table <- tailoring_gain(data, horizon = 2, n_repeats = 1)
  expect_equal(table$baseline, c("A, C", "A, D", "B, C", "B, D", "all"))
  named <- tailoring_gain(two_stages(100), horizon = 2, n_repeats = 1, rivals = regimes)
  expect_equal(named$baseline, c(names(regimes), "all"))
  expect_equal(unname(as.matrix(named[-1])), unname(as.matrix(table[-1])), tolerance = 1e-4)
})

test_that("a rival may be a formula or a function, and gets two-sided limits", {
  data <- two_stages()
  rivals <- list(
    usual = ~ ifelse(stage == 1, "A", "C"), other = function(s) if (s$stage == 1) "B" else "D"
  )
  table <- tailoring_gain(data, horizon = 2, n_repeats = 1, rivals = rivals, level = 0.9)
  one <- nsave(data, horizon = 2, n_repeats = 1, baseline = rivals$usual)
  limits <- confint(one, "improvement", level = 0.9)
  expect_equal(c(table["usual", "lower"], table["usual", "upper"]), c(limits))
  expect_error(
    tailoring_gain(data, horizon = 2, rivals = list("A")), "rivals",
    class = "opeinf_data_error"
  )
})

test_that("a few heavy users are named, and R's limits are still Python's", {
  trial <- trial_with(opened = 1 + opened + (id == 7) * (5 + 5 * (message == "tip")))
  expect_warning(
    fit <- policy_value(small_episodes(trial), "tip", horizon = 1, n_repeats = 1),
    "A few episodes dominate.*id 7",
    class = "opeinf_coverage_warning"
  )
  expect_lt(min(fit$df), 8)
  theirs <- ask("results", fit, name = "conf_int")
  expect_equal(c(confint(fit)), c(theirs$lower, theirs$upper))
  expect_equal(ratio(fit), ask("results", fit, name = "ratio"))
})

test_that("actions that were not drawn afresh give a warning", {
  trial <- trial_with(message = c("none", "tip")[1 + (id + day) %% 2])
  data <- small_episodes(trial, behavior = c(none = 0.5, tip = 0.5))
  expect_warning(
    policy_value(data, "tip", horizon = 1, n_repeats = 1), "not randomized independently",
    class = "opeinf_data_warning"
  )
})
