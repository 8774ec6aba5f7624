needs_python()

# Out of order, and user a has no day 4.
rows <- data.frame(
  user = c("b", "a", "a", "b", "a", "a", "a"), day = c(2, 3, 1, 1, 6, 2, 5),
  sent = factor(c("tip", "tip", "none", "tip", "none", "tip", "none"), c("tip", "none")),
  opened = c(TRUE, TRUE, TRUE, FALSE, FALSE, FALSE, TRUE)
)

test_that("history is the unbroken past of the same episode, in the column's own class", {
  richer <- add_history(rows, "user", "day", c(sent = 2, opened = 1), list(opened = 2), "opened")
  expect_identical(richer[names(rows)], rows)
  expect_identical(richer$sent_lag1, rows$sent[c(4, 6, NA, NA, 7, 3, NA)])
  expect_identical(richer$sent_lag2, rows$sent[c(NA, 3, NA, NA, NA, NA, NA)])
  expect_identical(richer$opened_lag1, c(FALSE, FALSE, NA, NA, TRUE, TRUE, NA))
  expect_identical(richer$opened_sum2, c(NA, 1, NA, NA, NA, NA, NA))
  expect_identical(richer$opened_mean, c(0, 0.5, NA, NA, 1, 1, NA))
  expect_false(any(is.nan(richer$opened_mean)))
})

test_that("a grouped tibble with dates and labelled values stays one", {
  skip_if_not_installed("dplyr")
  skip_if_not_installed("haven")
  weekly <- transform(rows, day = as.Date("2024-01-01") + 7 * day)
  weekly$dose <- haven::labelled(c(1, 2, 1, 2, 1, 2, 1), c(low = 1, high = 2))
  weekly <- dplyr::group_by(weekly, sent)
  week <- as.difftime(1, units = "weeks")
  richer <- add_history(weekly, "user", "day", c(dose = 1), means = "dose", time_step = week)
  expect_identical(dplyr::group_vars(richer), "sent")
  expect_identical(richer$dose_lag1, weekly$dose[c(4, 6, NA, NA, 7, 3, NA)])
  expect_identical(richer$dose_mean, c(2, 1.5, NA, NA, 1, 1, NA))
})

test_that("history that cannot be added is refused", {
  expect_refused(add_history(rows, "user", "day", lags = "sent"), 'c("sent" = 2)')
  expect_refused(add_history(rows, "user", "day", lags = c(snet = 1)), "Did you mean 'sent'")
  expect_refused(add_history(rows, "user", "day", means = c(opened = 3)), "use sums")
  expect_refused(add_history(rows, "user", "day", means = opened), "in quotes")
})

test_that("a blank action without a choice is the default", {
  skip_if_not_installed("haven")
  full <- transform(rows, free = sent == "tip")
  full$dose <- haven::labelled(as.double(full$free), c(none = 0, tip = 1))
  for (action in c("sent", "dose")) {
    blank <- full
    blank[[action]][c(3, 7)] <- NA
    lags <- stats::setNames(1, action)
    richer <- add_history(
      blank, "user", "day", lags,
      action = action, available = "free", default_action = "none"
    )
    lag <- paste0(action, "_lag1")
    expect_identical(richer[[lag]], add_history(full, "user", "day", lags)[[lag]])
  }
})
