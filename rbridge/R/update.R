#' Fit again with some arguments changed
#'
#' Repeats the call that gave these results. As for [lm()], its arguments are looked up again
#' where you call `update()`. Results are the same plain data in R and from Python, so the call is
#' kept by the R session that made it: for results read from a file, call the estimator itself.
#'
#' @param object [Results][opeinf_results].
#' @param ... The arguments to change, by name. `NULL` restores a default.
#' @param evaluate If `FALSE`, return the call.
#' @return The new results.
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' fit <- nsave(data, gamma = 0.7)
#' update(fit, gamma = 0.5)
#' @importFrom stats update
#' @export
update.opeinf_results <- function(object, ..., evaluate = TRUE) {
  check_results(object)
  call <- fitted_calls[[identity_of(object)]]
  if (is.null(call)) {
    estimator <- names(estimator_classes)[estimator_classes == object$estimator]
    abort(
      "not_available", "These results come from a file or another process, so their call is not ",
      "known. Call ", estimator, "() again: their options are in `$options`."
    )
  }
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) > sum(nzchar(names(changes)))) {
    abort(
      "data", "Name each argument to change, as in update(fit, gamma = 0.9). For another formula, ",
      "give data = episodes(df, y ~ a | u + v, id = , time = )."
    )
  }
  arguments <- as.list(call)[-1]
  arguments[names(changes)] <- changes
  call <- as.call(c(call[[1]], Filter(Negate(is.null), arguments)))
  if (evaluate) eval(call, parent.frame()) else call
}

fitted_calls <- new.env(parent = emptyenv())

remember_call <- function(fit, estimator, written, caller) {
  call <- match.call(get(estimator), written, envir = caller)
  call[[1]] <- call("::", quote(opeinf), as.name(estimator))
  # do.call() puts the episodes themselves in the call, and they must not outlive their use.
  if (!is.language(call$data)) call$data <- NULL
  fitted_calls[[identity_of(fit)]] <- call
  fit
}

# Different calls can give the same numbers, so the object itself is the key. Its address may pass
# to another once it is gone, which the numbers then tell apart.
identity_of <- function(fit) {
  numbers <- sprintf("%a", c(sum(fit$params), sum(fit$bse)))
  paste(c(rlang::obj_address(fit$document), numbers), collapse = " ")
}
