#' Add columns of past values
#'
#' For a richer state, where the Markov check of [diagnostics()] fails. Each value comes from
#' earlier rows of the same episode, with no gap in time between. What the start or a gap hides is
#' `NA`.
#'
#' [episodes()] needs whole states. Fill in what you know, such as that nothing was sent before the
#' trial, or leave out the rows that lack history. Where the data have gaps, `gaps = "split"` does
#' that, and says how many rows it left out.
#'
#' @inheritParams episodes
#' @param lags `c(sent = 2)` adds `sent_lag1` and `sent_lag2`: the values one and two decisions ago.
#' @param sums `c(opened = 3)` adds `opened_sum3`: the sum over the three previous decisions. It is
#'   `NA` unless all three are known.
#' @param means `"opened"` adds `opened_mean`: the mean of the known values since the start, or
#'   since the last gap. Give it as `features`, or bin it.
#' @param action,available The names of the columns of the action, and of whether there was a
#'   choice.
#' @param default_action The action where `available` is false. In the history of `action`, it takes
#'   the place of an `NA` in those rows, as for [episodes()]. The column itself is not changed.
#' @return `df` with the new columns, and its rows in the same order. Lags keep their column's
#'   class.
#' @examplesIf opeinf_available()
#' trial <- drinkless_states(simulate_drinkless())
#' richer <- add_history(trial, id = "ID", time = "day", sums = c(opened = 3))
#' episodes(
#'   richer[!is.na(richer$opened_sum3), ],
#'   id = "ID", time = "day", state = c("before_8pm", "opened_sum3"),
#'   action = "message", reward = "opened",
#'   behavior = c(none = 0.4, new = 0.3, standard = 0.3)
#' )
#' @export
add_history <- function(df, id, time, lags = NULL, sums = NULL, means = NULL, time_step = NULL,
                        action = NULL, available = NULL, default_action = NULL) {
  check_quoted(match.call(), names(df), parent.frame())
  arguments <- own_arguments(except = "df")
  roles <- c("id", "time", "action", "available", if (!is.numeric(unlist(means))) "means")
  for (role in roles) arguments[role] <- list(column_names(arguments[[role]], role))
  check_not_values(arguments[roles], df)
  columns <- pick_columns(df, c(unlist(arguments[roles]), names(lags), names(sums)))
  columns <- c(as_time_columns(columns, arguments$time, time_step), group_columns(df, columns))
  arguments["time_step"] <- list(as_time_step(time_step, columns[arguments$time]))
  if (length(action) == 1) {
    arguments["default_action"] <- list(labelled_value(default_action, columns[[arguments$action]]))
  }
  data <- encode_columns(columns, names(df), labelled = NULL)
  added <- python("add_history", c(list(data = data), arguments))
  for (name in names(added)) {
    new <- added[[name]]
    df[[name]] <- if (is.list(new)) df[[new$column]][new$rows] else replace(new, is.na(new), NA)
  }
  df
}

# A labelled column is sent as its values, so that it can be summed. A label stands for its value.
labelled_value <- function(label, column) {
  labels <- if (is_labelled(column)) attr(column, "labels", exact = TRUE)
  if (is_text(label) && label %in% names(labels)) labels[[label]] else label
}
