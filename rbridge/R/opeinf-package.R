#' opeinf: confidence intervals for the value of learned and optimal policies
#'
#' Turn a trial's rows into [episodes()], fit an estimator such as [nsave()], and read the
#' [results][opeinf_results] with `summary()`, `confint()` and `plot()`.
#'
#' The Python package pyopeinf does the computing. Set it up once with [install_opeinf()], and
#' check it with [opeinf_sitrep()]. Python starts on first use. Results are plain R data.
#'
#' @section Errors and warnings:
#' Every error has the class `opeinf_error`, and one of `opeinf_data_error` (the data, a policy
#' or an option cannot be used), `opeinf_convergence_error`, `opeinf_not_available_error` (these
#' results cannot give that), `opeinf_setup_error` or `opeinf_python_error` (anything else). An
#' error in a function of your own is passed on as it is.
#'
#' Every warning has the class `opeinf_warning`, and most have one of `opeinf_data_warning`,
#' `opeinf_support_warning`, `opeinf_conditioning_warning`, `opeinf_coverage_warning`,
#' `opeinf_replication_warning` or `opeinf_setup_warning`.
#'
#' @keywords internal
"_PACKAGE"

utils::globalVariables(".data")
