# These functions prepare R's policies for Python, and call them when Python asks.

# encode() passes the arguments of these names through as_policy().
policy_roles <- c("policy", "policies", "baseline", "rivals")

# Only a formula needs work before it is sent. Python checks that it reads each row alone.
as_policy <- function(policy, name = "policy") {
  if (!is_formula(policy)) {
    return(policy)
  }
  check_one_sided(policy, name, '~ mood == "low"')
  encode_formula(policy, name, function(states) {
    check_names_a_column(policy, states)
    answer <- explained(policy, states, eval(policy[[2]], states, environment(policy)))
    if (is.data.frame(answer)) answer <- as.matrix(answer)
    if (NROW(answer) == 1 && is.atomic(answer)) answer <- rows_at(answer, rep(1, nrow(states)))
    if (!is.atomic(answer) || NROW(answer) != nrow(states)) refuse_other_rows(policy, states)
    several(if (is.matrix(answer)) `rownames<-`(answer, NULL) else unname(answer))
  })
}

call_on_state <- function(f, state) {
  answer_once <- function() {
    with_own_columns(f, state$named, attr(state, "column_types"), function(named) {
      if (is.null(state$bare)) f(named) else call_on_one_column(f, named[[state$bare]], named)
    })
  }
  seed <- globalenv()$.Random.seed
  answer <- answer_once()
  # Python repeats its calls too, but each call from there is slow, so it could miss a rare draw.
  if (!identical(seed, globalenv()$.Random.seed)) check_no_draws(answer, answer_once)
  answer
}

check_no_draws <- function(answer, answer_once, trials = 1000, seconds = 0.05) {
  deadline <- Sys.time() + seconds
  while (trials > 0 && Sys.time() < deadline) {
    if (!isTRUE(all.equal(answer_once(), answer, tolerance = 1e-5))) {
      abort(
        "data", "Your function gave different answers for the same state, so it seems to draw at ",
        "random. One draw is not that policy. Return the probabilities of the actions instead, as ",
        "in c(none = 0.9, tip = 0.1)."
      )
    }
    trials <- trials - 1
  }
}

# A state of one column is a bare value to some functions, and a named list to others. No object is
# both, since identical() and switch() see through a class, so the list comes second.
call_on_one_column <- function(f, value, named) {
  if (reads_by_name(f, names(named))) {
    return(f(named))
  }
  held <- session$held
  answer <- tryCatch(f(value), error = identity)
  failed <- inherits(answer, "error")
  if (!failed && length(answer) && !anyNA(answer)) {
    return(answer)
  }
  session$held <- held
  if (failed && is_naming_error(answer)) {
    return(f(named))
  }
  tryCatch(f(named), error = function(ignored) if (failed) stop(answer) else answer)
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
  types <- attr(states, "column_types")
  attr(states, "column_types") <- NULL
  withCallingHandlers(with_own_columns(f, states, types, f), error = function(error) {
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

# These are R's own words for an error, in whichever language it speaks.
error_words <- function(code) tryCatch(code, condition = conditionMessage)
