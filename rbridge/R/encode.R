# Arguments as lists of raw vectors, which pyopeinf/_interop/from_r.py reads. reticulate's own
# converters lose missing values, and the older ones fail with current NumPy and pandas.

# The role is the option that x is, or is a part of, however deep in lists it lies.
encode <- function(x, name, role = name) {
  if (role %in% policy_roles) x <- as_policy(x, name)
  if (role == "basis") x <- as_basis(x)
  if (role == "moderators") x <- as_moderators(x)
  if (role %in% c("among", "subgroups")) x <- as_column_names(x, role)
  check_not_model(x, role)
  encode_value(x, name, role)
}

encode_value <- function(x, name, role) {
  if (is.null(x)) {
    NULL
  } else if (inherits(x, "opeinf_encoded")) {
    unclass(x)
  } else if (inherits(x, "opeinf_remote")) {
    list(kind = "handle", handle = handle_of(x))
  } else if (inherits(x, "opeinf_rule")) {
    list(kind = "rule", json = x$json)
  } else if (inherits(x, "python.builtin.object")) {
    list(kind = "python", object = check_alive(x, name))
  } else if (is.function(x)) {
    list(kind = "function", call = as_callback(x, name))
  } else if (is.data.frame(x)) {
    encode_frame(x, name)
  } else if (is.raw(x)) {
    list(kind = "raw", values = x)
  } else if (is.list(x) && !inherits(x, "POSIXlt")) {
    encode_list(x, name, role)
  } else {
    encode_atomic(x, name)
  }
}

option_lists <- c("options", "fit_options", "grid", "fixed")

encode_list <- function(x, name, role) {
  if (inherits(x, "opeinf_results")) {
    abort("data", name, " cannot be the results of a fit. Their policy is in `$policy`.")
  }
  roles <- rep(role, length(x))
  if (role %in% option_lists) roles[nzchar(names(x))] <- names(x)[nzchar(names(x))]
  if (role == "estimators") roles[] <- "options"
  items <- Map(function(item, role) encode(item, name, role), unname(x), roles)
  list(kind = "list", items = items, names = encode_text(names(x)))
}

encode_atomic <- function(x, name) {
  shape <- dim(x)
  if (length(shape) < 2) {
    scalar <- length(x) == 1 && !inherits(x, "AsIs")
    values <- encode_column(with_labels(x), name)
    return(list(kind = "vector", values = values, names = encode_text(names(x)), scalar = scalar))
  }
  margins <- if (length(shape) == 2) dimnames(x)
  list(
    kind = "array", values = encode_column(as.vector(x), name), dim = writeBin(shape, raw()),
    rows = encode_text(margins[[1]]), columns = encode_text(margins[[2]])
  )
}

encode_frame <- function(x, name, labelled = names(x)) {
  items <- lapply(seq_along(x), function(j) {
    column <- .subset2(x, j)
    as_labels <- names(x)[j] %in% labelled
    title <- paste("Column", quoted(names(x)[j]))
    node <- encode_column(if (as_labels) with_labels(column) else column, title)
    c(node, list(declared = encode(lapply(column_type(column, as_labels), several), title)))
  })
  rows <- .row_names_info(x, 0L)
  list(
    kind = "frame", items = items, names = encode_text(as.character(names(x))),
    rows = if (is.character(rows)) encode_text(rows)
  )
}

encode_column <- function(x, name) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (!is_column(x)) {
    abort("data", name, " must hold numbers, text, logical values or dates, one in each place.")
  }
  x <- without_labels(x)
  part <- column_parts(x)
  values <- part$values
  attributes(values) <- NULL
  missing <- if (anyNA(values)) is.na(values)
  if (inherits(x, "integer64")) missing <- is_missing_64(values)
  list(
    type = part$type, values = writeBin(values, raw()), levels = encode_text(part$levels),
    missing = writeBin(which(as.logical(missing)), raw()), ordered = is.ordered(x)
  )
}

is_column <- function(x) {
  typeof(x) %in% c("logical", "integer", "double", "character") && NROW(x) == length(x)
}

column_parts <- function(x) {
  if (is.factor(x)) {
    known <- which(!is.na(levels(x)))
    codes <- if (anyNA(levels(x))) match(unclass(x), known) else x
    list(type = "factor", values = codes, levels = levels(x)[known])
  } else if (is.character(x)) {
    attributes(x) <- NULL
    distinct <- unique(x)
    distinct <- distinct[!is.na(distinct)]
    list(type = "character", values = match(x, distinct), levels = distinct)
  } else if (inherits(x, "Date")) {
    list(type = "date", values = as.double(x))
  } else if (inherits(x, "POSIXct")) {
    list(type = "time", values = as.double(x), levels = c(attr(x, "tzone"), "")[1])
  } else if (inherits(x, "difftime")) {
    list(type = "duration", values = as.double(x, units = "secs"))
  } else {
    list(type = if (inherits(x, "integer64")) "integer64" else typeof(x), values = x)
  }
}

# bit64 writes a missing value as the bits of a negative zero.
is_missing_64 <- function(bits) !is.na(bits) & bits == 0 & 1 / bits < 0

encode_text <- function(x) {
  if (is.null(x)) {
    return(NULL)
  }
  x[is.na(x)] <- ""
  writeBin(as_utf8(x), raw(), useBytes = TRUE)
}

# Text that the locale cannot read goes as it is: Python takes UTF-8, and refuses anything else.
as_utf8 <- function(x) {
  native <- Encoding(x) == "unknown"
  x[!native] <- enc2utf8(x[!native])
  if (!l10n_info()$`UTF-8`) {
    converted <- iconv(x[native], "", "UTF-8")
    x[native][!is.na(converted)] <- converted[!is.na(converted)]
  }
  x
}

encoded <- function(node) structure(node, class = "opeinf_encoded")

# An argument that is a sequence even when it has one element.
several <- function(x) if (is.atomic(x) && length(x) == 1 && is.null(dim(x))) I(x) else x
