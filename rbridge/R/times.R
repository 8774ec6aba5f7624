# R's classes of times and durations, in the forms that Python reads.

is_lubridate <- function(x) isS4(x) && inherits(x, c("Duration", "Period"))

# The months of a lubridate period, and the seconds of the rest of it.
lubridate_parts <- function(x) {
  part <- function(name) if (is.null(attr(x, name))) 0 else attr(x, name)
  list(
    months = 12 * part("year") + part("month"),
    seconds = x@.Data + 60 * part("minute") + 3600 * part("hour") + 86400 * part("day")
  )
}

as_time_step <- function(step, time_columns) {
  if (inherits(step, "difftime")) {
    return(paste0(label_text(as.double(step, units = "secs")), "s"))
  }
  if (!is_lubridate(step)) {
    return(step)
  }
  parts <- lubridate_parts(step)
  # Beside plain numbers, a duration is its number of seconds.
  if (inherits(step, "Duration") && all(vapply(utils::head(time_columns, 1), is.numeric, NA))) {
    return(parts$seconds)
  }
  if (all(parts$months == 0)) {
    return(paste0(label_text(parts$seconds), "s"))
  }
  if (any(parts$seconds != 0)) abort("data", "time_step cannot mix months with shorter units.")
  paste(label_text(parts$months), "months")
}

as_time_columns <- function(columns, time, step) {
  by_duration <- inherits(step, "difftime") || is_lubridate(step) ||
    (is.character(step) && !identical(step, "any"))
  for (j in which(names(columns) %in% time)) {
    is_first <- names(columns)[j] == time[1]
    columns[[j]] <- as_time_column(columns[[j]], by_duration && is_first)
  }
  columns
}

as_time_column <- function(x, by_duration) {
  if (inherits(x, "POSIXt")) {
    x <- as.POSIXct(x)
    # Python does not see a zone that was set after it started.
    if (!nzchar(c(attr(x, "tzone"), "")[1])) attr(x, "tzone") <- Sys.getenv("TZ")
    x
  } else if (is_lubridate(x) && (by_duration || inherits(x, "Period"))) {
    parts <- lubridate_parts(x)
    if (any(parts$months != 0, na.rm = TRUE)) {
      abort("data", "The time is a period of months. Give their number instead.")
    }
    as.difftime(parts$seconds, units = "secs")
  } else if (inherits(x, c("yearmon", "yearqtr")) && by_duration) {
    months <- round(12 * unclass(x))
    as.Date(ISOdate(months %/% 12, months %% 12 + 1, 1))
  } else {
    x
  }
}
