#' Rules of a few if-then lines
#'
#' Give this as the `policy_class` of [nsave()] or [greedy_value()], to learn a tree in place of a
#' policy of any form. `confint()` is then about the trees that were learned, and [lower_bound()]
#' holds for the best tree too. The results have a [rule][opeinf_rule].
#'
#' @param max_depth The greatest depth of the decision tree: 0, 1 or 2. With 0, the rule is the
#'   best constant action.
#' @param on The names of the state and feature columns that a rule may split on; by default all.
#'   The others still serve to evaluate it.
#' @return A `policy_class`.
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' fit <- nsave(data, gamma = 0.7, policy_class = tree_class(max_depth = 1), n_repeats = 2)
#' fit$rule
#' plot(fit, kind = "policy")
#' @export
tree_class <- function(max_depth = 2, on = NULL) {
  remote("public", list(name = "Tree", max_depth = max_depth, on = column_names(on, "on")))
}

#' A learned rule
#'
#' The policy learned from all episodes, in the `rule` of a fit: a tree from a [tree_class()], a
#' table of states, or the effects of [pooled_learner()]. It prints as if-then lines. Printing it,
#' and applying a tree, need no Python. Give it as a policy, to [policy_value()] for example, to
#' evaluate it on new episodes, or export it with [to_dict()].
#'
#' A tree's `splits` say how often each recurs in the trees that were evaluated: `share` is the
#' weighted share of those that have the `split`, `column_share` of those that ask about its
#' `column` at all, and `in_rule` says whether this rule has it. A feature has one row, with the
#' middle 80% of its cuts.
#'
#' @param x,object A rule.
#' @param newdata A data frame with the columns that the rule asks about, and that of availability
#'   if there is one.
#' @param ... Not used.
#' @return `predict()` returns the action for each row, or `NA` where the rule asks about an `NA`.
#'   Where a rule randomizes, as it may under a budget, that is the likeliest action, with a
#'   warning. To keep to the budget, draw it by the fit's `predict(kind = "probability")`.
#'   `format()` returns the lines.
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' stump <- tree_class(max_depth = 1, on = "days_engaged")
#' rule <- nsave(data, gamma = 0.7, policy_class = stump, n_repeats = 2)$rule
#' rule$splits
#' predict(rule, data.frame(days_engaged = 0:2))
#' policy_value(drinkless_episodes(simulate_drinkless(seed = 1)), rule, gamma = 0.7)
#' @name opeinf_rule
NULL

#' @rdname opeinf_rule
#' @export
format.opeinf_rule <- function(x, ...) x$text

#' @rdname opeinf_rule
#' @export
print.opeinf_rule <- function(x, ...) {
  writeLines(format(x))
  invisible(x)
}

#' @rdname opeinf_rule
#' @export
predict.opeinf_rule <- function(object, newdata, ...) {
  if (any(c("kind", "type") %in% ...names())) {
    abort("data", 'A rule gives only actions. Use predict(fit, newdata, kind = "probability").')
  }
  check_no_dots(...)
  if (missing(newdata) || !is.data.frame(newdata)) {
    abort("data", "Give newdata, a data frame with the columns that the rule asks about.")
  }
  gate <- object$available
  absent <- setdiff(c(object[["columns"]], tree_columns(object$tree), gate$column), names(newdata))
  if (length(absent)) {
    abort("data", "newdata has no column ", quoted(absent), ", which the rule asks about.")
  }
  free <- if (is.null(gate)) rep(TRUE, nrow(newdata)) else is_available(newdata, gate)
  actions <- rep(c(gate$default, NA_integer_)[1], nrow(newdata))
  actions[is.na(free)] <- NA
  actions[which(free)] <- if (is.null(object$tree)) {
    fitted_actions(object, newdata, which(free))
  } else {
    tree_actions(object$tree, newdata, which(free))
  }
  object$action_labels[actions]
}

#' A rule for an app to run
#'
#' Gives a rule as nested lists of plain values, which `jsonlite::toJSON()` writes as the same JSON
#' as Python's `rule.to_dict()`. It has each action's probability from a row's columns, and says
#' what to do with a blank or an unknown label. The form has a `version`, and the manual's page on
#' deploying a rule specifies it. This needs Python.
#'
#' @param rule The [rule][opeinf_rule] of a fit.
#' @return A list. Write it with `auto_unbox = TRUE`, `null = "null"` and `digits = NA`, since the
#'   default of four digits would change the rule.
#' @examplesIf opeinf_available() && requireNamespace("jsonlite", quietly = TRUE)
#' data <- drinkless_episodes(simulate_drinkless())
#' fit <- nsave(data, horizon = 1, baseline = "none", budget = 0.3, n_repeats = 2)
#' json <- jsonlite::toJSON(to_dict(fit$rule), auto_unbox = TRUE, null = "null", digits = NA)
#' @export
to_dict <- function(rule) {
  if (!inherits(rule, "opeinf_rule")) {
    abort(
      "data", "Give the rule of a fit, fit$rule, not ", quoted(class(rule)[1]), ". A fit has one ",
      "if it learned a tree, a table of states, or the greedy policy of pooled_learner()."
    )
  }
  python("rule_to_dict", list(rule = rule))
}

# A rule that is no tree reads all its columns, and only Python can apply it.
fitted_actions <- function(rule, newdata, rows) {
  columns <- as.list(newdata)[rule$columns]
  known <- rows[!Reduce(`|`, lapply(columns, is_missing), logical(nrow(newdata)))[rows]]
  if (!length(known)) {
    return(rep(NA_integer_, length(rows)))
  }
  states <- if (length(columns)) {
    encode_columns(lapply(columns, take_rows, known), names(newdata), rule$labelled)
  }
  actions <- python("rule_actions", list(rule = rule, states = states))
  rep_len(actions, length(known))[match(rows, known)]
}

likeliest <- function(leaf) {
  chance <- c(attr(leaf, "probability"), 1)[1]
  actions <- c(leaf, attr(leaf, "otherwise"))
  if (chance < 1) {
    text <- paste(
      "The rule randomizes in some of these rows, and predict gives only the likeliest action,",
      "which does not keep to a budget. Draw the actions by the fit's predict with",
      'kind = "probability".'
    )
    warning(condition(text, c("opeinf_data_warning", "opeinf_warning"), "warning"))
  }
  if (chance == 0.5) min(actions) else actions[1 + (chance < 0.5)]
}

tree_columns <- function(node) {
  if (is.list(node)) c(node$column, tree_columns(node$yes), tree_columns(node$no))
}

# This gives the position of each row's action. A column is read only where it is asked about.
tree_actions <- function(node, newdata, rows) {
  if (!length(rows)) {
    return(integer())
  }
  if (!is.list(node)) {
    return(rep(likeliest(node), length(rows)))
  }
  column <- newdata[[node$column]]
  known <- rows[!is_missing(column)[rows]]
  yes <- if (length(known)) answers(node, column, known) else logical()
  actions <- integer(length(known))
  actions[yes] <- tree_actions(node$yes, newdata, known[yes])
  actions[!yes] <- tree_actions(node$no, newdata, known[!yes])
  actions[match(rows, known)]
}

answers <- function(node, column, rows) {
  values <- without_labels(column)[rows]
  yes <- if (is.null(node$cut)) {
    label_codes(column, node$levels)[rows] <= node$n_yes
  } else {
    as_position(values, node$cut) <= as_position(node$cut, node$cut)
  }
  if (anyNA(yes)) {
    known <- label_text(if (is.null(node$cut)) node$levels else node$cut)
    abort(
      "data", "Column ", quoted(node$column), " has ", quoted(label_text(values[is.na(yes)][1])),
      ", but the rule compares it with ", quoted(known), ". Recode it, or leave those rows out."
    )
  }
  yes
}

# This gives numbers, or seconds if the cut is a date. What is of another kind becomes NA.
as_position <- function(x, cut) {
  is_time <- function(value) inherits(value, c("Date", "POSIXt"))
  if (is_time(x) != is_time(cut)) {
    return(rep(NA_real_, length(x)))
  }
  if (is_time(x)) {
    return(as.double(as.POSIXct(x)))
  }
  if (is.factor(x)) x <- as.character(x)
  # episodes() takes neither hexadecimal text nor infinity for a number.
  if (is.character(x)) x[grepl("x", x, ignore.case = TRUE)] <- NA
  numbers <- suppressWarnings(as.double(x))
  replace(numbers, is.infinite(numbers), NA)
}

is_available <- function(newdata, gate) {
  words <- tolower(trimws(label_text(with_labels(newdata[[gate$column]]))))
  unknown <- is_missing(newdata[[gate$column]])
  if (!all(unknown | words %in% c(gate$yes, gate$no))) {
    abort(
      "data", "Column ", quoted(gate$column), " must say in every row whether there was a choice. ",
      "Recode it as TRUE and FALSE, or 1 and 0."
    )
  }
  replace(words %in% gate$yes, unknown, NA)
}
