# R's policies, as Python takes them.

# encode() passes the arguments of these names through as_policy().
policy_roles <- c("policy", "policies", "baseline")

# Any policy, made ready to send. Only a formula needs work: the other forms go as they are.
as_policy <- function(policy, name = "policy") {
  if (!is_formula(policy)) {
    return(policy)
  }
  check_one_sided(policy, name, '~ mood == "low"')
  encode_formula(policy, name, function(states) {
    answer_in <- function(rows) {
      explained(policy, states, eval(policy[[2]], rows, environment(policy)))
    }
    answer <- answer_in(states)
    if (is.data.frame(answer)) answer <- as.matrix(answer)
    if (NROW(answer) == 1 && is.atomic(answer)) answer <- rows_at(answer, rep(1, nrow(states)))
    check_by_row(policy, states, answer, answer_in)
    several(if (is.matrix(answer)) `rownames<-`(answer, NULL) else unname(answer))
  })
}

# A state of one column is a bare value to some functions, and a named list to others. No object is
# both, since identical() and switch() see through a class, so the list comes second.
call_on_state <- function(f, state) {
  if (opens_argument(body(f), names(formals(f))[1])) {
    return(f(state$named))
  }
  held <- session$held
  answer <- tryCatch(f(state$value), error = identity)
  failed <- inherits(answer, "error")
  if (!failed && length(answer) && !anyNA(answer)) {
    return(answer)
  }
  session$held <- held
  if (failed && is_naming_error(answer)) {
    return(f(state$named))
  }
  tryCatch(f(state$named), error = function(ignored) if (failed) stop(answer) else answer)
}

# with(s, ...) would take a number for a frame, and might find the column's name elsewhere.
opens_argument <- function(code, argument) {
  if (!is.call(code) || is.null(argument) || !"with" %in% all.names(code)) {
    return(FALSE)
  }
  opens <- is_call_to(code, "with") && identical(as.list(code)[2][[1]], as.name(argument))
  opens || any(vapply(Filter(is.call, as.list(code)), opens_argument, NA, argument))
}

call_on_states <- function(f, states) {
  withCallingHandlers(f(states), error = function(error) {
    if (conditionMessage(error) == error_words(if (c(TRUE, TRUE)) NULL)) {
      abort(
        "data", "Your function gave `if` many values. With features it gets many states at once, ",
        "so write ifelse(s$x > 0, a, b)."
      )
    }
  })
}

is_naming_error <- function(error) {
  conditionMessage(error) %in% c(error_words(0$name), error_words(0[["name"]]))
}

# R's own words for an error, in whichever language it speaks.
error_words <- function(code) tryCatch(code, condition = conditionMessage)
