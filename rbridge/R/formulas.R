# These functions read one-sided formulas of the state's columns.

is_formula <- function(x) inherits(x, "formula")

is_two_sided <- function(x) is_formula(x) && length(x) == 3

encode_formula <- function(formula, name, f) {
  text <- encode_text(deparse1(formula))
  call <- as_callback(structure(f, formula = formula), name)
  encoded(list(kind = "formula", call = call, text = text))
}

# Python calls this with all the states of the data, and the answer with any states.
as_basis <- function(basis) {
  if (!is_formula(basis)) {
    return(basis)
  }
  check_one_sided(basis, "basis", "~ mood + steps + I(steps^2)")
  encode_formula(basis, "basis", function(visited) {
    frame <- explained(basis, visited, model_frame(basis, visited))
    terms <- stats::terms(frame)
    levels <- stats::.getXlevels(terms, frame)
    contrasts <- NULL
    design <- function(states) {
      explained(basis, states, {
        stats::model.matrix(terms, model_frame(terms, states, levels), contrasts)
      })
    }
    whole <- design(visited)
    contrasts <- attr(whole, "contrasts")
    kept <- attr(whole, "assign") > 0
    if (!any(kept)) abort("data", "The basis ", deparse1(basis), " names no column. Add one.")
    expand <- function(states) unname(design(states)[, kept, drop = FALSE])
    if (anyNA(whole)) abort("data", "The basis ", deparse1(basis), " gives NA. It must be finite.")
    check_by_row(basis, visited, whole[, kept, drop = FALSE], expand)
    structure(expand, formula = basis)
  })
}

# A column of labels gets an indicator for each label that occurs, whatever its type and order.
model_frame <- function(formula, states, levels = NULL) {
  frame <- stats::model.frame(formula, states, na.action = NULL)
  for (name in names(frame)) {
    column <- frame[[name]]
    if (is.character(column) || is.factor(column) && name %in% names(states)) {
      frame[[name]] <- as.character(column)
    }
    if (name %in% names(levels)) {
      frame[[name]] <- factor(frame[[name]], levels[[name]], ordered = is.ordered(frame[[name]]))
    }
  }
  frame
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
      quoted(names(states), 20), "). Put what it needs into the state, in episodes(), or at a ",
      "horizon among the covariates. For one action everywhere, give that action without the ~."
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
    isTRUE(all.equal(c(answer_in(states[row, , drop = FALSE])), unname(answer[row, ])))
  }
  rows <- round(seq(1, nrow(states), length.out = min(12, nrow(states))))
  if (!all(vapply(rows, agrees, NA))) refuse_other_rows(formula, states)
}

refuse_other_rows <- function(formula, states) {
  abort(
    "data", "The formula ", deparse1(formula), " must give each state one answer, from that ",
    "state alone. Write numbers in place of mean(), median() and the like, and use only the ",
    "state's columns (", quoted(names(states), 20), ")."
  )
}

rows_at <- function(x, rows) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
