#' Apply a fit's policy to states
#'
#' With discrete states that the data showed, this needs no Python. A policy that [pooled_learner()]
#' learned also gives actions and probabilities for new combinations of known labels.
#'
#' @param object [Results][opeinf_results].
#' @param newdata A data frame with the state and feature columns. By default, the states in
#'   `object$policy`.
#' @param kind The likeliest `"action"`, the `"probability"` of each action, or their `"q"` values.
#' @param ... Not used.
#' @param type Another name for `kind`.
#' @return A vector of actions, or a matrix with a column for each action. A row with `NA` in its
#'   state gives `NA`.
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
  if (is.null(newdata)) {
    return(predict_listed(object, seq_len(nrow(object$policy)), type))
  }
  if (isTRUE(object$columns$policy_reads_covariates) && type != "q") {
    abort(
      "not_available", "This policy reads covariates, so the results hold only its mean ",
      "probabilities in each state. Apply your own formula or function to the new rows."
    )
  }
  columns <- state_columns(object, newdata)
  if (!length(columns)) {
    n_rows <- if (is.data.frame(newdata)) nrow(newdata) else max(0, lengths(newdata))
    return(predict_listed(object, rep(1L, n_rows), type))
  }
  known <- which(!Reduce(`|`, lapply(columns, is_missing)))
  answer <- if (!length(known)) {
    predict_listed(object, integer(), type)
  } else if (needs_model(object, columns, known, type)) {
    rows <- lapply(columns, take_rows, known)
    states <- encode_columns(rows, names(newdata), object$columns$state)
    ask("predict", object, states = states, kind = type)
  } else {
    predict_listed(object, state_rows(listed_states(object), columns, known), type)
  }
  rows <- match(seq_along(columns[[1]]), known)
  if (is.matrix(answer)) answer[rows, , drop = FALSE] else answer[rows]
}

# The results list every discrete state of the data. Only Python can answer for any other.
needs_model <- function(object, columns, known, kind) {
  takes_new <- isTRUE(object$columns$are_pooled) && kind != "q" && length(columns) > 1
  length(object$columns$features) > 0 ||
    takes_new && anyNA(match_states(listed_states(object), columns)[known])
}

state_names <- function(object) c(object$columns$state, object$columns$features)

listed_states <- function(object) {
  stats::setNames(object$policy[seq_along(state_names(object))], state_names(object))
}

# This predicts at some of the states that the results list.
predict_listed <- function(object, rows, kind) {
  table <- if (kind == "q") object$q_values else object$policy
  by_action <- utils::tail(seq_along(table), length(object$action_labels))
  values <- as.matrix(table[by_action])[rows, , drop = FALSE]
  colnames(values) <- names(table)[by_action]
  if (kind == "action") object$action_labels[max.col(values, "first")] else values
}

state_columns <- function(object, newdata) {
  columns <- pick_columns(newdata, state_names(object))
  absent <- setdiff(state_names(object), names(columns))
  if (length(absent)) {
    abort("data", "newdata has no column ", quoted(absent), ", which is part of the state.")
  }
  if (length(unique(lengths(columns))) > 1) abort("data", "newdata has columns of unequal length.")
  columns[state_names(object)]
}

is_missing <- function(x) is.na(if (is.factor(x)) as.character(x) else without_labels(x))

# Where haven is not loaded, `[` would drop a column's labels.
take_rows <- function(x, rows) {
  if (!is_labelled(x)) {
    return(x[rows])
  }
  `attributes<-`(unclass(x)[rows], attributes(unname(x)))
}

match_states <- function(states, columns) {
  key <- function(table) do.call(paste, unname(Map(label_codes, table, states)))
  match(key(columns), key(states))
}

# This finds some rows of the columns in the table of states.
state_rows <- function(states, columns, known) {
  rows <- match_states(states, columns)[known]
  if (anyNA(rows)) {
    first <- known[is.na(rows)][1]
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
  if (inherits(x, "difftime") && is.character(labels)) {
    return(match(round(as.double(x, units = "secs"), 6), label_seconds(labels), incomparables = NA))
  }
  match(text(x), text(labels), incomparables = NA)
}

# The label of a duration reads like "1 days 06:30:00".
label_seconds <- function(labels) {
  parts <- strsplit(as.character(labels), " days [+]?|:")
  seconds <- function(part) sum(suppressWarnings(as.double(part[1:4])) * c(86400, 3600, 60, 1))
  round(vapply(parts, seconds, 0), 6)
}
