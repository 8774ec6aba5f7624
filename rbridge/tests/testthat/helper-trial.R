# A small simulated trial: 40 participants on 10 days.
small_trial <- function() {
  withr::with_seed(1, {
    trial <- data.frame(id = rep(1:40, each = 10), day = rep(1:10, 40))
    trial$mood <- sample(c("high", "low"), 400, replace = TRUE)
    trial$steps <- stats::rnorm(400)
    trial$message <- sample(c("none", "tip"), 400, replace = TRUE)
    helps <- (trial$mood == "low") == (trial$message == "tip")
    trial$opened <- stats::rbinom(400, 1, ifelse(helps, 0.7, 0.2))
    trial
  })
}

# The same with some columns replaced, by expressions of the old ones.
trial_with <- function(...) {
  trial <- small_trial()
  changes <- eval(substitute(list(...)), trial, parent.frame())
  for (name in names(changes)) trial[[name]] <- changes[[name]]
  trial
}

small_episodes <- function(trial = small_trial(), ...) {
  roles <- list(id = "id", time = "day", state = "mood", action = "message", reward = "opened")
  do.call(episodes, c(list(trial, simulated = TRUE), utils::modifyList(roles, list(...))))
}

quick_fit <- function(data = small_episodes(), ...) nsave(data, 0.7, n_repeats = 2, ...)

quick_value <- function(policy, data = small_episodes(), ...) {
  coef(policy_value(data, policy, 0.7, n_repeats = 1, ...))
}

expect_refused <- function(code, text, class = "opeinf_data_error") {
  error <- testthat::expect_error(code, class = class)
  testthat::expect_match(conditionMessage(error), text, fixed = TRUE)
}

# The small trial with more columns. `before` explains much of the score, and is sometimes missing.
many_columns <- function() {
  trial <- small_trial()
  withr::with_seed(2, {
    trial$place <- sample(c("home", "out", "work"), 400, replace = TRUE)
    regions <- c("south", "middle", "north")
    trial$region <- ordered(sample(regions, 40, replace = TRUE), regions)[trial$id]
    trial$before <- stats::rnorm(400)
    trial$score <- 2 * trial$opened + 2 * trial$before
    trial$before[sample(400, 12)] <- NA
    trial
  })
}

many_episodes <- function(trial = many_columns(), state = "mood", features = c("place", "steps"),
                          covariates = c("before", "region")) {
  episodes(
    trial, "id", "day", state, "message", "score", c(none = 0.5, tip = 0.5),
    features = features, covariates = covariates, simulated = TRUE
  )
}

# The rows of the first layer with this geom, after the plot has been drawn without complaint.
drawn <- function(figure, geom) {
  withr::local_pdf(NULL)
  testthat::expect_silent(print(figure))
  uses <- vapply(figure$layers, function(layer) inherits(layer$geom, geom), NA)
  ggplot2::layer_data(figure, which(uses)[1])
}
