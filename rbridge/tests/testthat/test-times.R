needs_python()

step <- small_trial()$day - 1
numbered <- summary(small_episodes())

expect_numbered <- function(trial, ...) {
  data <- small_episodes(trial, ...) # nolint: object_usage_linter. It is a helper.
  testthat::expect_identical(summary(data), numbered)
}

local_times <- function(first, hours, zone) {
  as.POSIXct(format(as.POSIXct(first, tz = "UTC") + 3600 * hours, "%F %T"), tz = zone)
}

test_that("any zone that R accepts is read, across a change of the clocks", {
  zones <- c("UTC+1", "GMT-3", "<+0545>-5:45", "CET-1CEST,M3.5.0,M10.5.0/3", "Europe/Paris")
  for (zone in zones) {
    expect_numbered(trial_with(day = local_times("2024-03-26 00:30", 24 * step, zone)))
    expect_numbered(trial_with(day = local_times("2024-03-30", 6 * step, zone)), time_step = "6h")
    # The hours lie at both ends of the day, so that any other zone would move some to another.
    hours <- 24 * step + ifelse(step %% 2, 0.25, 23.75)
    expect_numbered(trial_with(day = local_times("2024-01-01", hours, zone)))
    withr::with_envvar(c(TZ = zone), {
      expect_numbered(trial_with(day = local_times("2024-01-01", hours, "")))
    })
  }
})

test_that("months and durations are steps", {
  months <- seq(as.Date("2024-01-01"), by = "month", length.out = 10)[step + 1]
  expect_numbered(trial_with(day = months), time_step = "month")
  as_years <- structure(2024 + step / 12, class = "yearmon")
  expect_numbered(trial_with(day = as_years), time_step = "1 month")
  hours <- as.difftime(6 * step, units = "hours")
  expect_numbered(trial_with(day = hours), time_step = as.difftime(360, units = "mins"))
})

test_that("lubridate's periods and durations are steps", {
  # These classes have the slots of lubridate's, which is not needed otherwise.
  classes <- new.env()
  parts <- c("year", "month", "day", "hour", "minute")
  slots <- stats::setNames(rep("numeric", 5), parts)
  period <- methods::setClass("Period", slots = slots, contains = "numeric", where = classes)
  duration <- methods::setClass("Duration", contains = "numeric", where = classes)
  withr::defer(for (name in c("Period", "Duration")) methods::removeClass(name, classes))
  of <- function(month, hour) period(0, year = 0, month = month, day = 0, hour = hour, minute = 0)
  times <- trial_with(day = local_times("2024-01-01", 6 * step, "UTC"))
  expect_numbered(times, time_step = duration(21600))
  expect_numbered(times, time_step = of(0, 6))
  expect_numbered(trial_with(day = 21600 * step), time_step = duration(21600))
  months <- seq(as.Date("2024-01-01"), by = "2 months", length.out = 10)[step + 1]
  expect_numbered(trial_with(day = months), time_step = of(2, 0))
  expect_refused(small_episodes(times, time_step = of(1, 6)), "cannot mix")
})

test_that("time may have several columns", {
  words <- c("wake", "bed")
  trial <- trial_with(day = step %/% 2, slot = factor(words[step %% 2 + 1], words))
  expect_numbered(trial[rev(seq_along(step)), ], time = c("day", "slot"))
  richer <- add_history(trial, "id", c("day", "slot"), lags = c(opened = 1))
  expect_identical(richer$opened_lag1, replace(c(NA, trial$opened[-400]), step == 0, NA))
  trial$slot <- as.character(trial$slot)
  expect_refused(small_episodes(trial, time = c("day", "slot")), "an ordered factor")
})

test_that("day-first dates that were read as numbers keep their order", {
  dates <- as.numeric(format(as.Date("2024-01-27") + step, "%d%m%Y"))
  expect_numbered(trial_with(day = dates), time_step = "any")
})

test_that("ids that are reused or were rounded are noticed", {
  reused <- trial_with(id = id %% 20, day = day + 10 * (id > 20), site = c("A", "B")[1 + (id > 20)])
  expect_warning(small_episodes(reused), "'site' changes", class = "opeinf_data_warning")
  expect_numbered(trial_with(site = ifelse(day == 3, NA, id %% 2), wave = as.list(id)))
  expect_warning(small_episodes(trial_with(id = 2^53 + 2 * id)), "rounded to one id")
})
