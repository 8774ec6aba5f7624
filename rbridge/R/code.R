# R takes a factor for its codes in x[f], switch() and ifelse(), and a labelled column for its
# numbers everywhere, all without an error. So only the code can show that it means the labels.

comparisons <- c("==", "!=", "<", "<=", ">", ">=", "%in%", "identical", "match", "is.element")
text_verbs <- c("grepl", "startsWith", "endsWith", "substr", "tolower", "toupper")

reads_as_text <- function(code, name, type) {
  labels <- c(type[["levels"]], type[["labels"]])
  looks_up <- sum(labels %in% code$names) >= min(2, length(labels))
  if (looks_up || name %in% code$passed_on && is.null(type[["codes"]])) {
    return(TRUE)
  }
  if (is.null(type[["codes"]])) {
    return(any(c("switch", "identical") %in% code$verbs) && any(labels %in% code$compared))
  }
  any(setdiff(labels, type$codes) %in% code$compared) || any(text_verbs %in% code$verbs)
}

# This lists the functions that some code calls, the names and texts by which it may find a label,
# and the columns that it hands to ifelse() as an answer. It reads the user's other functions too.
read_code <- function(f, depth = 3) {
  code <- if (is.function(f)) body(f) else f[[2]]
  calls <- calls_within(code)
  verbs <- vapply(calls, function(call) utils::tail(as.character(call[[1]]), 1), "")
  outside <- variables_in(code, environment(f))
  compared <- lapply(calls[verbs %in% comparisons], function(call) {
    c(texts_within(call), Filter(is.character, outside[intersect(all.vars(call), names(outside))]))
  })
  answers <- lapply(calls[verbs == "ifelse"], function(call) lapply(call[-(1:2)], column_named))
  found <- list(
    verbs = verbs,
    names = c(lapply(calls, names), lapply(outside, names), lapply(outside, matrix_names)),
    compared = c(compared, lapply(calls[verbs == "switch"], names)),
    passed_on = answers
  )
  found$names <- c(found$names, lapply(calls[verbs == "setNames"], texts_within))
  for (other in if (depth > 0) Filter(is_users_function, outside)) {
    found <- Map(c, found, read_code(other, depth - 1))
  }
  lapply(found, unlist, use.names = FALSE)
}

variables_in <- function(code, environment) {
  names <- grep("^$|^[.][.]", unique(all.names(code)), value = TRUE, invert = TRUE)
  # An argument of an enclosing function may be missing.
  find <- function(name) tryCatch(get0(name, environment), error = function(ignored) NULL)
  if (is.environment(environment)) lapply(stats::setNames(nm = names), find)
}

is_users_function <- function(x) typeof(x) == "closure" && !isNamespace(environment(x))

matrix_names <- function(x) if (is.matrix(x) || is.data.frame(x) && nrow(x) < 1000) dimnames(x)

texts_within <- function(call) {
  unlist(lapply(calls_within(call), function(part) Filter(is.character, as.list(part))))
}

column_named <- function(code) {
  if (is_call_to(code, "$") || is_call_to(code, "[[")) code <- code[[3]]
  if (is.name(code) || is.character(code)) as.character(code)
}
