needs_python()

test_that("further outcomes have a table", {
  withr::local_seed(1)
  df <- data.frame(id = rep(1:100, each = 10), t = 1:10, sent = rbinom(1000, 1, 0.5))
  df$steps <- df$sent + rnorm(1000)
  df$sleep <- -2 * df$steps
  data <- episodes(
    df,
    id = "id", time = "t", action = "sent", reward = "steps", treatment_probability = 0.5,
    outcomes = "sleep"
  )
  fit <- nsave(data, horizon = 1, n_repeats = 2)
  table <- tidy(fit, table = "outcomes")
  expect_identical(unique(table$outcome), "sleep")
  expect_equal(table$estimate, -2 * unname(coef(fit)), tolerance = 1e-6)
})

test_that("sample_size agrees with power.t.test", {
  needed <- stats::power.t.test(
    delta = 0.1, sd = sqrt(4 / 60 + 0.2^2), power = 0.8, type = "one.sample", strict = TRUE
  )
  expect_identical(sample_size(0.1, 60, effect_sd = 0.2), as.integer(ceiling(needed$n)))
  expect_refused(sample_size(0, 60), "effect of 0")
})
