# Python calls this with the columns at every decision that counts, and the answer with any rows.
as_moderators <- function(moderators) {
  if (!is_formula(moderators)) {
    return(moderators)
  }
  check_one_sided(moderators, "moderators", "~ day + I(day^2)")
  encode_formula(moderators, "moderators", function(columns) {
    check_are_columns(moderators, columns)
    frame <- as_moderator_error(moderators, stats::model.frame(
      moderators, columns,
      na.action = NULL, drop.unused.levels = TRUE
    ))
    terms <- stats::terms(frame)
    if (!is.null(attr(terms, "offset"))) abort("data", "moderators can have no offset. Drop it.")
    levels <- stats::.getXlevels(terms, frame)
    function(rows) {
      as_moderator_error(moderators, {
        rows <- stats::model.frame(terms, rows, na.action = NULL, xlev = levels)
        x <- stats::model.matrix(terms, rows)
        matrix(x, nrow(x), dimnames = list(NULL, colnames(x)))
      })
    }
  })
}

# A vector in the workspace would stand in for a column without a word, in another order of rows.
# So such a variable may only be a few constants beside a column, as a spline's knots are.
check_are_columns <- function(formula, columns) {
  variables <- as.list(attr(stats::terms(formula, allowDotAsName = TRUE), "variables"))[-1]
  alone <- Filter(function(used) !any(used %in% names(columns)), lapply(variables, all.vars))
  is_constant <- function(name) {
    value <- get0(name, environment(formula))
    is.atomic(value) && length(value) %in% 1:20
  }
  others <- setdiff(all.vars(formula), names(columns))
  unknown <- c(unlist(alone), Filter(Negate(is_constant), others))
  if (length(unknown)) {
    abort(
      "data", "moderators names ", quoted(unknown[1]), ", which is not the time, nor a column of ",
      "the state, features or covariates. To use another column, give it to episodes() as one of ",
      "the covariates."
    )
  }
}

as_moderator_error <- function(formula, code) {
  tryCatch(code, error = function(error) {
    abort("data", "The moderators ", deparse1(formula), " failed: ", conditionMessage(error), ".")
  })
}

# As for other columns, a formula of plain names may stand for them.
as_column_names <- function(x, name) {
  if (!is_formula(x)) {
    return(x)
  }
  if (is_two_sided(x) || !all(setdiff(all.names(x), all.vars(x)) %in% c("~", "+", "*", ":"))) {
    abort(
      "data", name, " takes the names of columns, not ", deparse1(x), ". Make that a column, and ",
      "give it to episodes() as one of the covariates."
    )
  }
  all.vars(x)
}
