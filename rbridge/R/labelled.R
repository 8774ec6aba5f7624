# haven's labelled columns, read without haven.

is_labelled <- function(x) inherits(x, c("haven_labelled", "labelled")) && !is.factor(x)

# The values, with those that were declared missing as NA.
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

# A factor of the labels, in the order of the values. A value with no label stands for itself.
with_labels <- function(x) {
  labels <- attr(x, "labels", exact = TRUE)
  if (!is_labelled(x) || is.null(labels)) {
    return(x)
  }
  values <- without_labels(x)
  distinct <- sort(unique(values), method = "radix")
  named <- names(labels)[match(distinct, labels)]
  named[is.na(named)] <- label_text(distinct[is.na(named)])
  factor(named, unique(named))[match(values, distinct)]
}

# One text for each label, whatever type it comes in.
label_text <- function(x) {
  if (inherits(x, "POSIXt")) {
    return(sub(" 00:00:00$", "", format(as.POSIXct(x), "%Y-%m-%d %H:%M:%S", tz = "UTC")))
  }
  if (is.object(x) && !inherits(x, "AsIs") || is.character(x)) {
    return(as.character(x))
  }
  ifelse(is.na(x), NA_character_, sprintf("%.15g", as.double(x) + 0))
}
