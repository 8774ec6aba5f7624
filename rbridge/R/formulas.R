# One-sided formulas of the state's columns.

is_formula <- function(x) inherits(x, "formula")

is_two_sided <- function(x) is_formula(x) && length(x) == 3

encode_formula <- function(formula, name, f) {
  text <- encode_text(deparse1(formula))
  encoded(list(kind = "formula", call = as_callback(f, name), text = text))
}

# Python calls this with all the states of the data, and the answer with any states.
as_basis <- function(basis) {
  if (!is_formula(basis)) {
    return(basis)
  }
  check_one_sided(basis, "basis", "~ mood + steps + I(steps^2)")
  encode_formula(basis, "basis", function(visited) {
    frame <- explained(basis, visited, stats::model.frame(basis, visited, na.action = NULL))
    terms <- stats::terms(frame)
    levels <- stats::.getXlevels(terms, frame)
    contrasts <- NULL
    design <- function(states) {
      explained(basis, states, {
        rows <- stats::model.frame(terms, states, na.action = NULL, xlev = levels)
        stats::model.matrix(terms, rows, contrasts)
      })
    }
    whole <- design(visited)
    contrasts <- attr(whole, "contrasts")
    kept <- attr(whole, "assign") > 0
    if (!any(kept)) abort("data", "The basis ", deparse1(basis), " names no column. Add one.")
    expand <- function(states) unname(design(states)[, kept, drop = FALSE])
    check_by_row(basis, visited, whole[, kept, drop = FALSE], expand)
    expand
  })
}

check_one_sided <- function(formula, name, example) {
  if (is_two_sided(formula)) {
    abort("data", "A formula for ", name, " has nothing before the ~, as in ", example, ".")
  }
}

# A variable of the same name in the workspace would make one action of it, without a word.
check_names_a_column <- function(formula, states) {
  used <- all.vars(formula)
  if (length(used) && !any(used %in% names(states))) {
    abort(
      "data", "The formula ", deparse1(formula), " uses none of the state's columns (",
      quoted(names(states), 20), "). Put what it needs into the state, in episodes(). For one ",
      "action everywhere, give that action without the ~."
    )
  }
}

explained <- function(formula, states, code) {
  tryCatch(code, error = function(error) {
    abort(
      "data", "The formula ", deparse1(formula), " failed: ", conditionMessage(error), ". It gets ",
      "the state's columns (", quoted(names(states), 20), ") for many states at once, so use ",
      "ifelse(), & and |."
    )
  })
}

# A formula meets many different sets of states, so median(x) would mean something new each time.
check_by_row <- function(formula, states, answer, answer_in) {
  agrees <- function(row) {
    alone <- answer_in(states[row, , drop = FALSE])
    # Together, since ifelse() takes its type from the answers that it happens to give.
    among <- as.matrix(rows_at(answer, row))
    both <- c(as.matrix(alone), among)
    isTRUE(all.equal(both[-seq_along(among)], both[seq_along(among)]))
  }
  fits <- is.atomic(answer) && NROW(answer) == nrow(states)
  if (!fits || !all(vapply(rows_to_check(answer), agrees, NA))) {
    abort(
      "data", "The formula ", deparse1(formula), " must give each state one answer, from that ",
      "state alone. Write numbers in place of mean(), median() and the like, and use only the ",
      "state's columns (", quoted(names(states), 20), ")."
    )
  }
}

# Some spread over all rows, and the first that gives each answer.
rows_to_check <- function(answer, limit = 12) {
  spread <- round(seq(1, NROW(answer), length.out = min(limit, NROW(answer))))
  union(spread, if (!is.matrix(answer)) utils::head(which(!duplicated(answer)), limit))
}

rows_at <- function(x, rows) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
