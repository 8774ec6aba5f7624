#' @importFrom generics augment
#' @export
generics::augment

#' Add a fit's policy to rows of data
#'
#' @param x [Results][opeinf_results].
#' @param newdata,data A data frame with the state and feature columns, under either name. By
#'   default, the states in `x$policy`.
#' @param ... Not used.
#' @return The same rows and columns, with the policy's likeliest `.action`, and for each action
#'   its probability and its Q-value, as in `.probability_none` and `.q_none`. They are `NA` in a
#'   row with `NA` in its state.
#' @seealso [predict.opeinf_results()]
#' @examplesIf opeinf_available()
#' fit <- nsave(drinkless_episodes(simulate_drinkless()), gamma = 0.7)
#' augment(fit, newdata = data.frame(before_8pm = 0, days_engaged = 0:2, days_notified = 1))
#' @method augment opeinf_results
#' @export
augment.opeinf_results <- function(x, data = NULL, newdata = data, ...) {
  check_no_dots(...)
  check_results(x)
  table <- if (is.null(newdata)) listed_states(x) else newdata
  if (!is.data.frame(table)) {
    abort("data", "newdata must be a data frame, such as the one that you gave to episodes().")
  }
  table[[".action"]] <- predict(x, newdata)
  for (kind in c("probability", "q")) {
    values <- predict(x, newdata, kind)
    for (j in seq_len(ncol(values))) {
      table[[paste0(".", kind, "_", colnames(values)[j])]] <- unname(values[, j])
    }
  }
  table
}
