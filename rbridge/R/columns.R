# Python holds plain labels and numbers. These functions give a user's code the user's own columns.

# This describes what the plain values do not show. Python adds the levels of a factor.
column_type <- function(x, as_labels) {
  if (is.factor(x) || inherits(x, c("Date", "integer64"))) {
    return(list())
  }
  if (inherits(x, "POSIXt")) {
    return(list(tzone = c(attr(x, "tzone"), "")[1]))
  }
  type <- list(mode = typeof(x))
  if (inherits(x, "difftime")) type[c("units", "class")] <- list(units(x), class(x))
  if (has_labels(x)) {
    labels <- attr(x, "labels", exact = TRUE)
    labels <- labels[!is.na(labels)]
    type[c("class", "codes", "labels")] <- list(class(x), unname(labels), names(labels))
    if (as_labels) type <- c(type, labelled_values(x))
  }
  type[lengths(type) > 0]
}

# This calls use(columns) with the user's own types. Code that was written for plain labels keeps
# working: it gets those first if it looks labels up by name, and else where the user's types fail.
with_own_columns <- function(f, columns, types, use) {
  typed <- intersect(names(types), names(columns))
  own <- text <- columns
  own[typed] <- Map(own_column, columns[typed], types[typed])
  text[typed] <- Map(text_column, columns[typed], types[typed])
  if (identical(own, text)) {
    return(use(own))
  }
  coded <- Filter(function(name) inherits(text[[name]], "opeinf_labels"), typed)
  code <- if (length(coded)) read_code(if (is.null(attr(f, "formula"))) f else attr(f, "formula"))
  if ("identical" %in% code$verbs) text[coded] <- columns[coded]
  by_name <- Filter(function(name) reads_as_text(code, name, types[[name]]), coded)
  first <- own
  first[by_name] <- text[by_name]
  first_sound_answer(use, unique(list(first, own, text)))
}

# If no form gives an answer without NA, the first one's answer or error stands.
first_sound_answer <- function(use, forms) {
  held <- session$held
  first <- NULL
  for (form in forms) {
    answer <- tryCatch(use(form), error = identity)
    if (is.function(answer) || !inherits(answer, "error") && length(answer) && !anyNA(answer)) {
      return(answer)
    }
    if (is.null(first)) first <- list(answer = answer, held = session$held)
    session$held <- held
  }
  session$held <- first$held
  if (inherits(first$answer, "error")) stop(first$answer)
  first$answer
}

own_column <- function(x, type) {
  if (!is.null(type[["tzone"]])) {
    return(structure(as.POSIXct(x), tzone = type$tzone))
  }
  if (!is.null(type[["levels"]])) {
    levels <- if (is.character(x)) type$levels else suppressWarnings(as.double(type$levels))
    return(unless_lost(structure(match(x, levels), levels = type$levels, class = type$class), x))
  }
  # Values that share a label are one state, which has no single value.
  if (anyDuplicated(type[["texts"]])) {
    return(factor(x, unique(type$texts)))
  }
  values <- if (is.null(type[["texts"]])) x else type$values[match(x, type$texts)]
  if (!is.null(type[["units"]])) {
    values <- `units<-`(.difftime(as.double(values), "secs"), type$units)
    return(unless_lost(structure(values, class = type$class), x))
  }
  values <- as_mode(values, type$mode)
  if (!is.null(type[["codes"]])) values <- as_labelled(values, type)
  unless_lost(values, x)
}

unless_lost <- function(own, x) if (any(is.na(unclass(own)) & !is.na(x))) x else own

# Text that was read as numbers stays numbers, and a new state may not fit the old type.
as_mode <- function(x, mode) {
  if (is.character(x) || mode == "character") {
    return(x)
  }
  converted <- suppressWarnings(as.vector(x, mode))
  if (identical(as.double(converted), as.double(x))) converted else x
}

as_labelled <- function(values, type) {
  labels <- stats::setNames(as.vector(type$codes, typeof(values)), type$labels)
  # Without haven's methods, vctrs would refuse to compare the values with anything.
  class <- if (isNamespaceLoaded("haven")) type$class else setdiff(type$class, "vctrs_vctr")
  structure(values, labels = labels, class = class)
}

# These labels are text, but they compare by the order of a factor or by the values behind them.
text_column <- function(x, type) {
  if (!is.character(x) || is.null(type[["levels"]]) && is.null(type[["codes"]])) {
    return(x)
  }
  structure(x, type = type, class = "opeinf_labels")
}

#' @export
`[.opeinf_labels` <- function(x, ...) structure(NextMethod(), type = attr(x, "type"))

#' @export
Ops.opeinf_labels <- function(e1, e2) {
  operands <- if (missing(e2)) list(e1) else list(e1, e2)
  type <- attr(Find(function(x) inherits(x, "opeinf_labels"), operands), "type")
  operator <- .Generic # nolint: object_usage_linter.
  operands <- lapply(operands, as.vector)
  is_text <- all(vapply(operands, is.character, NA))
  if (!is.null(type[["codes"]])) {
    by_label <- is_text && (operator %in% c("==", "!=") && all(unlist(operands) %in% type$texts))
    if (!by_label) operands <- lapply(operands, value_of_label, type)
  } else if (operator %in% c("<", "<=", ">", ">=")) {
    if ("ordered" %in% type$class) {
      operands <- lapply(operands, match, type$levels)
    } else {
      warn_of_no_order()
    }
  }
  do.call(operator, operands)
}

value_of_label <- function(x, type) {
  found <- match(x, c(type$texts, type$labels))
  if (!is.character(x) || anyNA(found)) {
    return(x)
  }
  values <- c(type$values, type$codes)[found]
  replace(values, x %in% type$texts[duplicated(type$texts)], NA)
}

warn_of_no_order <- function() {
  text <- paste(
    "Your rule compares the labels of a factor by the alphabet, since the factor is not ordered.",
    "Make it ordered, or name the labels that you mean."
  )
  if (!text %in% vapply(session$held, conditionMessage, "")) {
    warning(condition(text, c("opeinf_data_warning", "opeinf_warning"), "warning"))
  }
}
