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
    check_names_a_column(policy, states)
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
  if (reads_by_name(f, names(state$named))) {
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

# On a bare value these need not fail: s["mood"] is NA, and with() takes a number for a frame.
reads_by_name <- function(f, columns) {
  argument <- names(formals(f))[1]
  on_argument <- Filter(
    function(call) length(call) > 2 && is.name(call[[2]]) && call[[2]] == argument,
    if (length(argument)) calls_within(body(f))
  )
  verbs <- vapply(on_argument, function(call) deparse1(call[[1]]), "")
  is_column <- vapply(on_argument, function(call) {
    (is.character(call[[3]]) || is_call_to(call, "$")) && as.character(call[[3]])[1] %in% columns
  }, NA)
  !any(verbs %in% c("<-", "=")) && any(verbs == "with" | verbs %in% c("$", "[", "[[") & is_column)
}

calls_within <- function(code) {
  if (is.call(code)) c(code, unlist(lapply(Filter(is.call, as.list(code)), calls_within)))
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
