#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @rdname opeinf_results
#' @export
tidy.opeinf_results <- function(x, conf.int = TRUE, conf.level = 0.95, # nolint: object_name.
                                exponentiate = FALSE, table = NULL, ...) {
  if (any(c("level", "alpha") %in% ...names())) abort("data", "tidy() takes conf.level.")
  found <- as.data.frame(x, level = conf.level, table = table)
  with_broom_names(exponentiated(found, exponentiate), conf.int)
}

#' @rdname opeinf_results
#' @export
tidy.opeinf_selection <- function(x, conf.int = TRUE, conf.level = 0.95, # nolint: object_name.
                                  exponentiate = FALSE, table = NULL, ...) {
  if (!is.null(table)) {
    return(NextMethod())
  }
  table <- NextMethod()
  # The last row is the behavior's, whatever the candidates are called.
  table$winner <- table$term %in% x$winners & seq_len(nrow(table)) < nrow(table)
  if (conf.int) {
    limits <- exponentiated(corrected_limits(x, conf.level), exponentiate)
    rows <- ifelse(table$winner, match(table$term, limits$policy), NA_integer_)
    table$corrected.low <- limits$lower[rows]
    table$corrected.high <- limits$upper[rows]
  }
  table
}

# The rest of the table needs no Python, so its absence must not cost that.
corrected_limits <- function(x, level) {
  tryCatch(selected_conf_int(x, level = level), opeinf_setup_error = function(error) {
    text <- "The corrected interval is NA, since it needs Python. Use conf.level = 0.95."
    warning(condition(text, c("opeinf_setup_warning", "opeinf_warning"), "warning"))
    list(policy = character(), lower = numeric(), upper = numeric())
  })
}

# As in broom, standard errors and tests stay on the scale of the fit.
exponentiated <- function(table, exponentiate) {
  if (!isTRUE(exponentiate) && !isFALSE(exponentiate)) {
    abort("data", "exponentiate must be TRUE or FALSE, not ", deparse1(exponentiate), ".")
  }
  changed <- intersect(c("estimate", limit_columns, "model"), names(table))
  if (exponentiate) table[changed] <- lapply(table[changed], exp)
  table
}

limit_columns <- c("lower", "upper", "lower_bound", "simultaneous_lower", "simultaneous_upper")

broom_names <- c(
  parameter = "term", std_error = "std.error", p_value = "p.value", lower = "conf.low",
  upper = "conf.high", lower_bound = "lower.bound", simultaneous_lower = "simultaneous.low",
  simultaneous_upper = "simultaneous.high"
)

with_broom_names <- function(table, intervals) {
  renamed <- names(table) %in% names(broom_names)
  names(table)[renamed] <- broom_names[names(table)[renamed]]
  table[intervals | !names(table) %in% broom_names[limit_columns]]
}

#' @rdname opeinf_results
#' @export
glance.opeinf_results <- function(x, ...) {
  check_results(x)
  option <- function(name, absent) c(x$options[[name]], absent)[1]
  data.frame(
    estimator = x$estimator, nobs = x$nobs, n_transitions = x$n_transitions,
    gamma = x$options$gamma, learner = sub("\\(.*", "", x$options$learner),
    preset = option("preset", NA_character_), n_repeats = option("n_repeats", NA_integer_),
    seed = option("seed", NA_integer_),
    effective_episodes = unname(x$diagnostics$overlap["effective_episodes"]),
    simulated = x$simulated, df.residual = df.residual(x),
    horizon = option("horizon", NA_integer_), baseline = option("baseline", NA_character_)
  )
}
