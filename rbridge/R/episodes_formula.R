# The formula of episodes(): reward ~ action | state1 + state2 | covariate1 + covariate2.

formula_usage <- 'episodes(df, reward ~ action | state1 + state2, id = "id", time = "day")'

# With the data given as `data`, a formula without its own name arrives as df.
data_roles <- function(df, formula, data) {
  if (!is.null(df) && (!is_formula(df) || !is.null(formula))) {
    abort("data", "Give the data once, as df or as data, and name id and time.")
  }
  list(df = data, formula = if (is.null(df)) formula else df)
}

# The arguments that a formula stands for, given the frame of episodes(). With id and time named,
# a formula without its own name arrives as state.
formula_roles <- function(frame) {
  given <- function(name) !eval(call("missing", as.name(name)), frame)
  for (name in Filter(given, c("df", "id", "time"))) {
    if (is_formula(frame[[name]])) {
      abort("data", "Put the formula after the data, and name id and time: ", formula_usage, ".")
    }
  }
  formula <- frame$formula
  others <- c("action", "reward", "state")
  if (is.null(formula) && is_formula(frame$state)) {
    formula <- frame$state
    others <- c("action", "reward")
  }
  if (is.null(formula)) {
    return(list())
  }
  roles <- read_roles(formula)
  if (any(vapply(others, given, NA))) {
    abort("data", "The formula names the reward, action and state. Drop those arguments, or it.")
  }
  if (!is.null(roles$covariates) && !is.null(frame$covariates)) {
    abort("data", "The formula names the covariates. Drop that argument, or the second bar.")
  }
  discrete <- setdiff(roles$state, frame$features)
  replace(roles, "state", list(if (length(discrete)) discrete))
}

read_roles <- function(formula) {
  if (!is_two_sided(formula)) {
    abort("data", "The formula needs a reward and an action, as in ", formula_usage, ".")
  }
  parts <- between_bars(formula[[3]])
  columns_of <- function(k) {
    if (k <= length(parts) && !identical(parts[[k]], 1)) summed_columns(parts[[k]])
  }
  roles <- list(
    reward = summed_columns(formula[[2]]),
    action = summed_columns(parts[[1]]),
    state = columns_of(2)
  )
  roles$covariates <- columns_of(3)
  if (length(roles$reward) > 1 || length(roles$action) > 1 || length(parts) > 3) {
    abort("data", "Give one reward and one action, and the state after a bar: ", formula_usage, ".")
  }
  roles
}

between_bars <- function(term) {
  if (is_call_to(term, "|")) c(between_bars(term[[2]]), list(term[[3]])) else list(term)
}

summed_columns <- function(term) {
  if (is_call_to(term, "+") || is_call_to(term, "(")) {
    return(unique(unlist(lapply(as.list(term)[-1], summed_columns))))
  }
  if (!is.name(term) || identical(term, quote(.))) {
    abort(
      "data", "The formula takes names of columns, joined by +, and not ", deparse1(term), ". ",
      "Add a column for anything computed. Every combination of the state's columns is a state."
    )
  }
  as.character(term)
}

is_call_to <- function(x, name) is.call(x) && identical(x[[1]], as.name(name))
