needs_python()

missing_trial <- function() {
  withr::local_seed(1)
  df <- data.frame(id = rep(1:300, each = 10), t = 1:10, home = rbinom(3000, 1, 0.5))
  df$sent <- rbinom(3000, 1, 0.5)
  df$steps <- df$sent * ifelse(df$home == 1, -1, 1.4) + rnorm(3000)
  df$steps[runif(3000) < ifelse(df$home == 1, 0.05, 0.6)] <- NA
  df[df$t <= 5 | df$id %% 5 > 0, ]
}

read_missing <- function(df, ...) {
  episodes(df, steps ~ sent | home, id = "id", time = "t", treatment_probability = 0.5, ...)
}

test_that("missing outcomes are adjusted for, described and plotted", {
  df <- missing_trial()
  expect_refused(read_missing(df), "missing_outcomes", "opeinf_data_error")
  data <- read_missing(df, missing_outcomes = "adjust", last_row = "decision")
  expect_match(summary(data)[["missing outcomes"]], paste0("^", sum(is.na(df$steps)), " "))
  expect_match(summary(data)[["dropout"]], "^60 episodes")

  fit <- policy_value(data, 1, horizon = 1, baseline = 0, n_repeats = 2)
  limits <- confint(fit, "improvement", level = 0.999)
  expect_true(limits[1] < 0.2 && 0.2 < limits[2])
  expect_gt(limits[1], with(df, mean(steps[sent == 1], na.rm = TRUE)))

  points <- drawn(plot(fit, "missing"), "GeomPoint")
  expected <- c(tapply(is.na(df$steps), df[c("t", "sent")], mean))
  expect_equal(points$y[1:20], c(t(matrix(expected, 10))))
  expect_equal(sum(points$y[-(1:20)] > 0), 2)
})

test_that("the lab's trials can have missing outcomes", {
  mdp <- mdp_design("unique")
  by_action <- matrix(rep(c(0, 0.5), each = 6), 6)
  described <- summary(mdp_sample(mdp, 200, 10, missing = by_action))
  expect_match(described[["missing by action"]], "^1: 0.0%, 2: [45].\\..%$")
  whole <- policy_value(mdp_sample(mdp, 100, 10), 1, gamma = 0.7, n_repeats = 1)
  expect_refused(plot(whole, "missing"), "nothing to plot", "opeinf_not_available_error")
})
