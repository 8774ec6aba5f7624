# Fit the Python estimator of this name, with the arguments of one of the R functions.
fit_estimator <- function(estimator, arguments) {
  for_fit <- names(arguments) %in% c("seed", "shuffle", "n_jobs", "progress")
  python("fit", c(list(estimator = estimator, fit_options = arguments[for_fit]), arguments[!for_fit]))
}
