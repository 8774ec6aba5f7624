#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @rdname opeinf_results
#' @export
tidy.opeinf_results <- function(x, conf.int = TRUE, conf.level = 0.95, ...) { # nolint: object_name.
  if (any(c("level", "alpha") %in% ...names())) abort("data", "tidy() takes conf.level.")
  table <- as.data.frame(x, level = conf.level)
  names(table) <- c(
    "term", "estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high", "lower.bound"
  )
  if (conf.int) table else table[1:5]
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
    simulated = x$simulated
  )
}
