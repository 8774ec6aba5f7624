# These functions read haven's labelled columns without haven.

is_labelled <- function(x) inherits(x, c("haven_labelled", "labelled")) && !is.factor(x)

# Values that were declared missing become NA.
without_labels <- function(x) {
  if (!is_labelled(x) || inherits(x, c("Date", "POSIXct"))) {
    return(x)
  }
  values <- as.vector(unclass(x))
  range <- attr(x, "na_range")
  values[values %in% attr(x, "na_values")] <- NA
  if (!is.null(range)) values[which(values >= range[1] & values <= range[2])] <- NA
  values
}

# This makes a factor of the labels, in the order of the values.
with_labels <- function(x) {
  if (!has_labels(x)) {
    return(x)
  }
  known <- labelled_values(x)
  factor(known$texts, unique(known$texts))[match(without_labels(x), known$values)]
}

has_labels <- function(x) is_labelled(x) && !is.null(attr(x, "labels", exact = TRUE))

# These are the values that occur, with their labels. A value with no label stands for itself.
labelled_values <- function(x) {
  labels <- attr(x, "labels", exact = TRUE)
  values <- sort(unique(without_labels(x)), method = "radix")
  texts <- names(labels)[match(values, labels)]
  texts[is.na(texts)] <- label_text(values[is.na(texts)])
  list(values = values, texts = texts)
}

# Each label has one text, whatever type it comes in.
label_text <- function(x) {
  if (inherits(x, "POSIXt")) {
    return(sub(" 00:00:00$", "", format(as.POSIXct(x), "%Y-%m-%d %H:%M:%S", tz = "UTC")))
  }
  if (is.object(x) && !inherits(x, "AsIs") || is.character(x)) {
    return(as.character(x))
  }
  ifelse(is.na(x), NA_character_, sprintf("%.15g", as.double(x) + 0))
}
