needs_python()

test_that("episodes say what they hold", {
  data <- small_episodes(trial_with(late = day > 5), state = c("mood", "late"))
  expect_identical(nobs(data), 40L)
  expect_identical(
    data$state_labels,
    data.frame(mood = rep(c("high", "low"), each = 2), late = c(FALSE, TRUE))
  )
  expect_output(print(data), "(simulated): 40 episodes, 360 transitions, 4 states", fixed = TRUE)
  expect_output(print(summary(data)), "transitions +360")
})

test_that("the note on last rows names the function that takes last_row", {
  said <- capture.output(summary(drinkless_episodes(simulate_drinkless(20))))
  expect_match(paste(said, collapse = " "), "with episodes() and last_row", fixed = TRUE)
})

test_that("a gap is an error, unless it is split or time only orders the rows", {
  gapped <- small_trial()[-13, ]
  expect_refused(small_episodes(gapped), "episode 2 between times 2 and 4")
  expect_warning(data <- small_episodes(gapped, gaps = "split"), class = "opeinf_data_warning")
  expect_identical(c(data$n_episodes, data$n_transitions), c(40L, 358L))
  expect_match(format(summary(quick_fit(data))), "1 gap")
  expect_identical(small_episodes(gapped, time_step = "any")$n_transitions, 359L)
})

test_that("no policy acts at an unavailable decision", {
  trial <- trial_with(free = day %% 4 != 0, message = ifelse(day %% 4 != 0, message, "none"))
  limited <- function(trial) small_episodes(trial, available = "free", default_action = "none")
  fit <- policy_value(limited(trial), "tip", 0.7, n_repeats = 1)
  expect_identical(fit$policy$tip, as.double(fit$policy$free))
  today <- data.frame(mood = "low", free = c(TRUE, FALSE))
  expect_identical(predict(fit, today), c("tip", "none"))
  trial$message[14] <- "tip"
  expect_refused(limited(trial), "episode 2 at time 4")
})

test_that("terminal and next-state columns make the last rows count", {
  ending <- small_episodes(trial_with(end = day == 10, opened = 1), terminal = "end")
  expect_identical(ending$n_transitions, 400L)
  total <- policy_value(ending, c(none = 0.5, tip = 0.5), gamma = 1, n_repeats = 1)
  expect_equal(coef(total)[["behavior"]], 10, tolerance = 0.01)
  following <- trial_with(then = c(mood[-1], "low"))
  expect_identical(small_episodes(following, next_state = "then")$n_transitions, 400L)
})

test_that("every form of the behavior gives the same answer", {
  trial <- trial_with(p = ifelse(message == "tip", 0.55, 0.45))
  value <- function(behavior) quick_value("tip", small_episodes(trial, behavior = behavior))
  expected <- value(c(tip = 0.55, none = 0.45))
  expect_false(identical(expected, value(NULL)))
  expect_equal(value(c(0.45, 0.55)), expected)
  expect_equal(value("p"), expected)
  expect_equal(value(cbind(tip = c(0.55, 0.55), none = 0.45)), expected)
  expect_equal(value(data.frame(mood = c("low", "high"), tip = 0.55, none = 0.45)), expected)
})

test_that("arrays count from 1, in their codes and in their errors", {
  trial <- small_trial()
  wide <- function(x) matrix(as.integer(factor(x)), 40, byrow = TRUE)
  states <- wide(trial$mood)
  actions <- wide(trial$message)[, -10]
  rewards <- wide(trial$opened)[, -10] - 1
  fit <- quick_fit(episodes_from_arrays(states, actions, rewards))
  expect_identical(coef(fit), coef(quick_fit()))
  expect_identical(predict(fit, data.frame(state = 1:2)), 1:2)
  expect_identical(fit$scores[[1]], 1:40)
  expect_refused(episodes_from_arrays(states - 1, actions, rewards), "Number them from 1")
  rewards[3, 2] <- NA
  expect_refused(episodes_from_arrays(states, actions, rewards), "episode 3 at step 2")
})

test_that("vectors of length one stay vectors", {
  one <- episodes_from_arrays(rbind(c(1, 2, NA)), rbind(c(1, NA)), rbind(c(5, NA)), lengths = 1)
  expect_identical(c(one$n_episodes, one$n_transitions), c(1L, 1L))
  expect_identical(winner_interval(2, 1)$winner, 1L)
  expect_identical(winner_interval(c(only = 2), 1)$winner, "only")
  expect_identical(policy_selection(small_episodes(), list(a = "tip"), 0.7)$winners, "a")
  table <- sensitivity(nsave, small_episodes(), list(gamma = 0.7), n_repeats = 1, seeds = 4)
  expect_identical(unique(table[c("gamma", "seed")])$seed, 4L)
})
