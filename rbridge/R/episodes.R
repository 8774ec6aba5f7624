#' Episodes from a data frame
#'
#' Checks and codes logged decisions for the estimators. In a trial, an episode is a participant.
#' Each row holds the state before a decision, the action taken, and the reward that followed. Row
#' order never matters.
#'
#' Factors keep the order of their levels, less unused ones. Text is ordered by code point, in
#' any locale. A haven-labelled column gives its labels as a state or action, and its numbers
#' otherwise. An `NA` of any type, and blank text, is a missing value. So are the markers that other
#' programs write, such as `.`, `.a` and `#N/A`. Codes such as -99 or 999 give a warning.
#'
#' Episodes can be kept with [saveRDS()]. They hold a copy of the columns in use.
#'
#' @param df A data frame, a tibble (grouped or not), or a named list of columns.
#' @param id The name of the column of the episode (or participant). No two participants may share
#'   an id, even in different sites or waves.
#' @param time The name of the column of the time: numbers, dates, date-times, durations, or dates
#'   as text. With several columns, such as `c("day", "slot")`, each day has a decision in every
#'   slot.
#' @param state The names of the discrete tailoring variables, which are known before the decision.
#'   With neither these nor `features` there is one state, for a plain analysis of the trial.
#' @param action,reward The names of the columns of the action (treatment), and of the reward
#'   (proximal outcome) that followed. A larger reward must be better.
#' @param behavior The policy that logged the data, such as a trial's randomization: the actions'
#'   probabilities as a named vector; a states-by-actions matrix or data frame; or the name of the
#'   column that holds the probability of the action *received*. By default it is estimated.
#' @param next_state One column for each of `state`. Without it, the next state is that of the
#'   following row.
#' @param terminal A column that is true at a decision after which no more reward can come.
#'   Dropout and the end of a study are not terminal.
#' @param available The availability indicator: a column that is true where there was a choice of
#'   actions. It becomes part of the state.
#' @param default_action The only action that any policy can take where `available` is false.
#'   With `treatment_probability`, it is the untreated action, and needs no `available`.
#' @param next_available With `next_state`, the availability at the next decision. It is needed
#'   only in rows that no row follows.
#' @param features,next_features Tailoring variables that enter a regression and are not crossed,
#'   beside `state` or in its place, and their next values. They may hold numbers, or labels as
#'   factors or text.
#' @param gaps What to do about gaps in time, and about missing states, actions and probabilities.
#'   `"split"` keeps the decisions around them, and warns of what it left out. It implies
#'   `missing_outcomes = "adjust"`.
#' @param time_step The time between decisions: by default 1, or one calendar day. For dates, a
#'   number of days, a [difftime], a lubridate period or duration, or text such as `"2 weeks"`,
#'   `"6h"` or `"1 month"`. With several columns of time, it is the step of the first. With `"any"`,
#'   time only orders the rows.
#' @param date_format How dates in text are written, such as `"%d/%m/%Y"`, where that is ambiguous.
#' @param simulated Whether to label the results as simulated. An all-true column named
#'   `simulated` does the same.
#' @param treatment_probability For two actions, in place of `behavior`: the randomization
#'   probability of the action that is not `default_action` (else of 1 or `TRUE`), or the name of
#'   the column that holds it. Rows that are not available may hold anything there.
#' @param formula `reward ~ action | state1 + state2`, in place of those three arguments. It may
#'   follow `df` without its name. Columns that are among the `features` stay features. The
#'   `covariates` may follow a second bar, and 1 stands for no state: `reward ~ action | 1 | age`.
#' @param data Another name for `df`, so that the formula may come first, as for [lm()].
#' @param covariates Control variables: columns of any type that are known before the decision, with
#'   `NA` allowed. At a horizon they narrow the intervals, and a fixed policy's formula or function
#'   may read them. A learned rule never uses them. They also enter the models of missing outcomes
#'   and dropout.
#' @param missing_outcomes What to do about a missing reward: by default `"error"`. `"adjust"` keeps
#'   its decision, with a doubly robust adjustment. That assumes that outcomes are missing at
#'   random: being missing depends only on the state, the covariates, the action and the episode's
#'   past.
#' @param cluster The column of the independent unit, such as the site, where episodes within one
#'   may be alike. Splits, standard errors and checks then go by cluster. Estimators need at least
#'   10 clusters, and [nsave()] 20.
#' @param outcomes Further outcomes of each decision, such as side effects. They are estimated under
#'   the same policies, and are not optimized: see `tidy(fit, table = "outcomes")`.
#' @param last_row With `"state"`, a row at the trial's last step only supplies a state, unless it
#'   is terminal or names its next state. With `"decision"`, every row is a decision.
#' @return An `opeinf_episodes` list with `n_episodes`, `n_transitions`, `state_labels` (a data
#'   frame where there are several columns) and `action_labels`. `summary()` describes it.
#' @seealso [episodes_from_arrays()], [nsave()]
#' @examplesIf opeinf_available()
#' trial <- drinkless_states(simulate_drinkless())
#' data <- episodes(
#'   trial,
#'   id = "ID", time = "day", state = c("before_8pm", "days_engaged"),
#'   action = "message", reward = "opened",
#'   behavior = c(none = 0.4, new = 0.3, standard = 0.3)
#' )
#' summary(data)
#'
#' episodes(trial, opened ~ message | before_8pm + days_engaged, id = "ID", time = "day")
#' @export
episodes <- function(df, id, time, state = NULL, action, reward, behavior = NULL,
                     next_state = NULL, terminal = NULL, available = NULL, default_action = NULL,
                     next_available = NULL, features = NULL, next_features = NULL,
                     gaps = "error", time_step = NULL, date_format = NULL, simulated = FALSE,
                     treatment_probability = NULL, formula = NULL, data = NULL, covariates = NULL,
                     missing_outcomes = NULL, last_row = "state", cluster = NULL, outcomes = NULL) {
  if (!is.null(data)) list2env(data_roles(if (!missing(df)) df, formula, data), environment())
  check_quoted(match.call(), names(df), parent.frame())
  list2env(formula_roles(environment()), environment())
  arguments <- own_arguments(except = c("df", "formula", "data"))
  arguments$treatment_probability <- treatment_probability
  label_roles <- c("state", "next_state", "action")
  number_roles <- c(
    "id", "time", "reward", "terminal", "available", "next_available", "features",
    "next_features", "covariates", "cluster", "outcomes", if (is.character(behavior)) "behavior",
    if (is.character(treatment_probability)) "treatment_probability"
  )
  for (role in c(label_roles, number_roles)) {
    arguments[role] <- list(column_names(arguments[[role]], role))
  }
  check_not_values(arguments[c(label_roles, number_roles)], df)
  labelled <- unlist(arguments[label_roles])
  columns <- pick_columns(df, c(labelled, unlist(arguments[number_roles]), "simulated"))
  columns <- c(as_time_columns(columns, arguments$time, time_step), group_columns(df, columns))
  arguments["time_step"] <- list(as_time_step(time_step, columns[arguments$time]))
  all_names <- names(df)
  # A labelled column that plays both parts goes twice, the second time as its numbers.
  for (name in intersect(labelled, unlist(arguments[setdiff(number_roles, "available")]))) {
    if (is_labelled(columns[[name]])) {
      twin <- paste(name, "(numbers)")
      columns[[twin]] <- columns[[name]]
      all_names <- c(all_names, twin)
      rename <- function(names) if (!is.null(names)) replace(names, names == name, twin)
      arguments[number_roles] <- lapply(arguments[number_roles], rename)
    }
  }
  data <- encode_columns(columns, all_names, setdiff(labelled, c(available, next_available)))
  remote("episodes", c(list(data = data), arguments))
}

# A bare column name would otherwise fail with "object not found".
check_quoted <- function(call, columns, caller) {
  for (given in as.list(call)[setdiff(names(call), c("", "df", "data"))]) {
    combined <- is.call(given) && identical(given[[1]], quote(c))
    bare <- if (combined) as.list(given)[-1] else list(given)
    for (name in intersect(vapply(Filter(is.name, bare), as.character, ""), columns)) {
      if (!exists(name, caller)) abort("data", "Put column names in quotes: \"", name, "\".")
    }
  }
}

# As in state = df$mood, whose text would be read as the names of columns.
check_not_values <- function(roles, df) {
  for (role in names(roles)[lengths(roles) > 1 & lengths(roles) == NROW(df)]) {
    if (!any(roles[[role]] %in% names(df))) {
      abort("data", role, " must be the name of a column, in quotes, and not its values.")
    }
  }
}

column_names <- function(names, role) {
  if (is.list(names) && all(lengths(names) == 1)) names <- unlist(names)
  if (!is.null(names) && !(is.character(names) && !anyNA(names))) {
    abort("data", role, " must be the name of a column, in quotes.")
  }
  unname(names)
}

pick_columns <- function(df, wanted) {
  if (!is.list(df) || is.null(names(df)) || inherits(df, "opeinf_remote")) {
    abort("data", "The data must be a data frame, not ", quoted(class(df)[1]), ".")
  }
  .subset(df, names(df) %in% wanted)
}

# Python looks at columns such as the site, to notice reused ids. Codes are enough for that.
group_columns <- function(df, in_use) {
  words <- "site|cent(er|re)|cohort|wave|clinic|hospital|study"
  named <- grepl(words, names(df), ignore.case = TRUE, useBytes = TRUE)
  groups <- Filter(is_column, .subset(df, named & !names(df) %in% names(in_use)))
  lapply(groups, function(x) {
    values <- as.vector(unclass(without_labels(x)))
    match(values, unique(values), incomparables = c(NA, if (is.character(values)) ""))
  })
}

# Only the columns in use are sent, so the others may hold anything.
encode_columns <- function(columns, all_names, labelled) {
  node <- encode_frame(columns, "The data", labelled)
  node$kind <- "columns"
  node$all_names <- encode_text(iconv(as_utf8(all_names), "UTF-8", "UTF-8", sub = "byte"))
  encoded(node)
}

#' Episodes from arrays
#'
#' Builds N episodes of at most L steps from matrices of codes, which count from 1.
#'
#' @param states An N by L + 1 matrix of codes, or an N by L + 1 by p array of continuous
#'   features, which are named `x1`, `x2` and so on.
#' @param actions An N by L matrix of codes.
#' @param rewards An N by L matrix.
#' @param behavior The policy that logged the data: a vector of the actions' probabilities, a
#'   states-by-actions matrix, or an N by L matrix of the probability of the action received. By
#'   default it is estimated.
#' @param lengths The number of steps in each episode. Whatever lies beyond is ignored.
#' @param terminal For each episode, whether its last step ends it for good.
#' @param n_states,n_actions By default they come from `behavior`, or else from the largest codes.
#' @param simulated Whether to label the results as simulated.
#' @inherit episodes return
#' @examplesIf opeinf_available()
#' episodes_from_arrays(
#'   states = rbind(c(1, 2, 2), c(2, 1, NA)),
#'   actions = rbind(c(2, 1), c(1, NA)),
#'   rewards = rbind(c(0, 2.5), c(1, NA)),
#'   lengths = c(2, 1)
#' )
#' @export
episodes_from_arrays <- function(states, actions, rewards, behavior = NULL, lengths = NULL,
                                 terminal = NULL, n_states = NULL, n_actions = NULL,
                                 simulated = FALSE) {
  arguments <- own_arguments()
  by_position <- c("states", "actions", "rewards", "lengths", "terminal")
  if (!is.null(dim(behavior))) by_position <- c(by_position, "behavior")
  arguments[by_position] <- lapply(arguments[by_position], function(x) {
    several(unname(if (is.data.frame(x)) as.matrix(x) else x))
  })
  remote("episodes_from_arrays", arguments)
}

#' @export
summary.opeinf_episodes <- function(object, ...) {
  check_no_dots(...)
  structure(python("describe", list(data = object)), class = "opeinf_description")
}

#' @export
print.opeinf_description <- function(x, ...) {
  writeLines(paste(format(names(x)), "", unclass(x)))
  invisible(x)
}

#' @export
nobs.opeinf_episodes <- function(object, ...) object$n_episodes
