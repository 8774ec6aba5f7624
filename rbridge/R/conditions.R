condition <- function(message, class, base) {
  structure(list(message = message, call = NULL), class = c(class, base, "condition"))
}

abort <- function(kind, ...) {
  stop(condition(paste0(...), c(paste0("opeinf_", kind, "_error"), "opeinf_error"), "error"))
}

# Do what Ctrl-C does in R code: handlers hear of it, and then R returns to the prompt.
resume_interrupt <- function() {
  signalCondition(condition("Interrupted.", NULL, "interrupt"))
  invokeRestart("abort")
}

quoted <- function(x, limit = 6) {
  rest <- if (length(x) > limit) paste(" and", length(x) - limit, "more")
  paste0(paste0("'", utils::head(x, limit), "'", collapse = ", "), rest)
}

# A misspelt option would otherwise vanish into a method's dots.
check_no_dots <- function(...) {
  if (...length()) {
    given <- ...names()
    if (!any(nzchar(given))) abort("data", "There are more arguments than this method takes.")
    hint <- if ("alpha" %in% given) " Give level, such as 0.95."
    abort("data", "This method has no argument ", quoted(given[nzchar(given)]), ".", hint)
  }
}

is_text <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

check_choice <- function(value, name, choices) {
  if (!(is_text(value) && value %in% choices)) {
    every <- toString(sQuote(choices, FALSE))
    abort("data", name, " must be one of ", every, ", not ", deparse1(value), ".")
  }
  value
}

as_alpha <- function(level, alpha = NULL) {
  is_share <- function(x) is.numeric(x) && length(x) == 1 && isTRUE(x > 0 && x < 1)
  if (!is_share(level)) {
    abort(
      "data", "level must lie strictly between 0 and 1 (0.95 for a 95% interval), not ",
      deparse1(level), "."
    )
  }
  if (is.null(alpha)) {
    return(round(1 - unname(level), 15)) # so that 0.95 gives exactly Python's 0.05
  }
  if (!is_share(alpha)) {
    abort(
      "data", "alpha must lie strictly between 0 and 1 (0.05 for a 95% interval), not ",
      deparse1(alpha), "."
    )
  }
  if (level != 0.95 && as_alpha(level) != alpha) abort("data", "Give level or alpha, not both.")
  unname(alpha)
}
