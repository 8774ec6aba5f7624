#' Does tailoring beat the best constant action?
#'
#' [nsave()] compares the same learned policies \eqn{\pi}{pi} with each constant action \eqn{a}. The
#' gain of tailoring is \eqn{\min_a V(\pi) - V(a)}{the least of V(pi) - V(a)}. It is positive only
#' if every comparison is, so the weakest one decides, and needs no correction for their number. A
#' large p-value does not show that tailoring is useless: the trial may be too small.
#'
#' @inheritParams nsave
#' @param ... Options of [nsave()], such as `horizon` or `policy_class`.
#' @param rivals A named list of fixed policies to beat, in place of the constant actions. Where
#'   stages have their own actions, the default is the embedded regimes, with names such as "A, C".
#' @inheritParams winner_interval
#' @return A data frame with a row per rival: `baseline`, and the gain's `estimate`, one-sided
#'   `lower_bound` and `p_value`, and two-sided limits `lower` and `upper`. The last row, `"all"`,
#'   is the gain over the best of them: report that one.
#' @references Berger (1982), Multiparameter hypothesis testing and acceptance sampling.
#'   *Technometrics* 24, 295-300.
#' @examplesIf opeinf_available()
#' tailoring_gain(drinkless_episodes(simulate_drinkless()), horizon = 1, n_repeats = 2)
#' @export
tailoring_gain <- function(data, gamma = NULL, ..., rivals = NULL, seed = 0, level = 0.95,
                           alpha = NULL, n_jobs = NULL, progress = NULL) {
  check_data(list(data = data))
  arguments <- list(
    data = data, gamma = gamma, seed = seed, alpha = as_alpha(level, alpha), n_jobs = n_jobs,
    progress = progress
  )
  options <- estimator_spec(tailoring_gain, ..., rivals = rivals)$options
  table <- python("tailoring_gain", c(arguments, options))
  rownames(table) <- table$baseline
  table
}
