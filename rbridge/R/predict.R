#' Apply a fit's policy to states
#'
#' With discrete states this needs no Python.
#'
#' @param object [Results][opeinf_results].
#' @param newdata A data frame with the state and feature columns. By default, the states in
#'   `object$policy`.
#' @param kind The likeliest `"action"`, the `"probability"` of each action, or their `"q"` values.
#' @param ... Not used.
#' @param type Another name for `kind`.
#' @return A vector of actions, or a matrix with a column for each action.
#' @examplesIf opeinf_available()
#' fit <- nsave(drinkless_episodes(simulate_drinkless()), gamma = 0.7)
#' today <- data.frame(before_8pm = 0, days_engaged = 0:2, days_notified = 1)
#' predict(fit, today)
#' predict(fit, today, kind = "q")
#' @importFrom stats predict
#' @export
predict.opeinf_results <- function(object, newdata = NULL, kind = "action", ..., type = kind) {
  check_no_dots(...)
  check_results(object)
  check_choice(type, "kind", c("action", "probability", "q"))
  used <- c(object$columns$state, object$columns$features)
  if (!is.null(newdata) && length(object$columns$features)) {
    states <- encode_columns(pick_columns(newdata, used), names(newdata), object$columns$state)
    return(ask("predict", object, states = states, kind = type))
  }
  table <- if (type == "q") object$q_values else object$policy
  values <- as.matrix(table[-seq_along(used)])
  colnames(values) <- names(table)[-seq_along(used)]
  if (!is.null(newdata)) {
    states <- stats::setNames(table[seq_along(used)], used)
    values <- values[state_rows(states, newdata), , drop = FALSE]
  }
  if (type == "action") object$action_labels[max.col(values, "first")] else values
}

# For each row of newdata, its row in the table of states.
state_rows <- function(states, newdata) {
  columns <- pick_columns(newdata, names(states))
  absent <- setdiff(names(states), names(columns))
  if (length(absent)) {
    abort("data", "newdata has no column ", quoted(absent), ", which is part of the state.")
  }
  columns <- columns[names(states)]
  if (length(unique(lengths(columns))) > 1) abort("data", "newdata has columns of unequal length.")
  key <- function(table) do.call(paste, unname(Map(label_codes, table, states)))
  rows <- match(key(columns), key(states))
  if (anyNA(rows)) {
    first <- which(is.na(rows))[1]
    shown <- vapply(columns, function(x) label_text(with_labels(x)[first]), "")
    abort(
      "data", "State (", toString(shown), ") of ", quoted(names(states)), ", in row ", first,
      " of newdata, is not in the data, so nothing is known about it."
    )
  }
  rows
}

# As in Python, a label is found by its text too, and TRUE is 1.
label_codes <- function(x, labels) {
  text <- function(values) {
    distinct <- unique(values)
    texts <- label_text(distinct)
    if (!is.character(labels) || !is.character(x) && !is.factor(x)) {
      flag <- match(texts, c("FALSE", "TRUE", "False", "True"))
      texts[!is.na(flag)] <- c("0", "1", "0", "1")[flag[!is.na(flag)]]
    }
    texts[match(values, distinct)]
  }
  x <- without_labels(if (is.character(labels)) with_labels(x) else x)
  match(text(x), text(labels), incomparables = NA)
}
