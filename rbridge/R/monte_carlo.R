#' A Monte Carlo study
#'
#' Simulates trials from known MDPs, fits estimators to each, and compares them with the truth.
#'
#' @param designs An [MDP][tabular_mdp()], or a named list of them.
#' @param estimators An estimator such as [nsave], an [estimator_spec()], or a named list of these.
#'   All are fitted to the same trials, with the design's discount. [tailoring_gain], or a spec of
#'   it, may be among them.
#' @param n_episodes,length Every combination of these is run on every design.
#' @param n_replications The number of trials for each design and size.
#' @param seed A trial depends only on this, its design's name, its sizes and its number.
#' @param parameter `"value"`, `"improvement"` or both.
#' @param optimum_interval Whether to assess [optimum_interval()] too, which costs more than most
#'   fits.
#' @param winner_method For [policy_selection()]: methods of [winner_interval()], or `"naive"`.
#' @param record A function from [results][opeinf_results] to a named list of further columns for
#'   the replications. It slows the study, since every fit's diagnostics are then worked out.
#' @param return_replications Whether to return a row for every fit too.
#' @param n_jobs The number of processes, or -1 for one per core. The results are the same for any
#'   number. Above 1, no policy, basis or `record` can be an R function.
#' @inheritParams mdp_sample
#' @inheritParams winner_interval
#' @inheritParams nsave
#' @return A data frame with a row per design, size, estimator and parameter. With
#'   `return_replications`, a list of that `summary` and the `replications`.
#'
#'   `truth` is the optimum for estimators that learn a policy, and otherwise the value of the
#'   fixed or winning policy. `bias`, `rmse` and `coverage_lower_bound` refer to it.
#'   `coverage_evaluated` and `coverage_optimum` are those of the two-sided interval, and `power`
#'   is how often it excludes 0. `regret` is the optimum minus the evaluated policies' value. Each
#'   measure has a Monte Carlo standard error, ending in `_mcse`. Fits that failed are counted in
#'   `n_failed`, with a warning.
#'
#'   With a baseline, the improvement is over that. With a horizon or a hidden part of the state,
#'   `truth` is always the value of the evaluated policies, and the measures that need the optimum
#'   are missing.
#'
#'   [tailoring_gain()] has one row, for the parameter `"tailoring_gain"`. Its interval is
#'   one-sided, so `power` is how often its test rejects.
#' @seealso [tidy.opeinf_monte_carlo()]
#' @examplesIf opeinf_available()
#' study <- monte_carlo(
#'   list(tie = mdp_design("tie")),
#'   list(NSAVE = estimator_spec(nsave, n_repeats = 1), greedy = greedy_value),
#'   n_episodes = 100, length = 10, n_replications = 20, parameter = "value"
#' )
#' study[c("estimator", "bias", "coverage_optimum", "coverage_optimum_mcse", "width")]
#' @export
monte_carlo <- function(designs, estimators, n_episodes, length, n_replications = 500, seed = 0,
                        level = 0.95, parameter = c("value", "improvement"),
                        optimum_interval = FALSE, winner_method = "two_step", dropout = NULL,
                        known_behavior = TRUE, record = NULL, return_replications = FALSE,
                        n_jobs = NULL, progress = NULL, alpha = NULL, missing = NULL) {
  alpha <- as_alpha(level, alpha)
  check_designs(designs)
  estimators <- named_specs(estimators)
  arguments <- own_arguments(except = "level")
  listed <- c("n_episodes", "length", "parameter", "winner_method")
  arguments[listed] <- lapply(arguments[listed], unname)
  study <- python_with_workers("monte_carlo", arguments)
  as_study <- function(x) structure(x, class = c("opeinf_monte_carlo", class(x)))
  if (!is.data.frame(study)) study$summary <- as_study(study$summary)
  as_study(study)
}

check_designs <- function(designs) {
  if (is.object(designs) || !is.list(designs)) {
    check_mdp(designs)
  } else if (!length(designs) || is.null(names(designs))) {
    abort("data", "designs must be an MDP, or a named list of them.")
  } else {
    for (mdp in designs) check_mdp(mdp)
  }
}

# An estimator without a name takes that of its Python class, as it does there.
named_specs <- function(estimators) {
  if (is.function(estimators) || inherits(estimators, "opeinf_spec")) estimators <- list(estimators)
  if (!length(estimators)) abort("data", "Give at least one estimator.")
  specs <- lapply(lapply(estimators, estimator_spec), function(spec) {
    if (any(c("gamma", "shuffle") %in% names(spec$options))) {
      abort("data", "A study takes gamma from each design, and always shuffles. Drop the option.")
    }
    classes <- c(estimator_classes, tailoring_gain = "tailoring_gain")
    list(estimator = classes[[spec$name]], options = spec$options)
  })
  labels <- vapply(specs, `[[`, "", "estimator")
  given <- nzchar(names(estimators))
  labels[given] <- names(estimators)[given]
  stats::setNames(specs, labels)
}
