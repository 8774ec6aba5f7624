#' Every deterministic policy of a small problem
#'
#' They take only actions that had a chance in the states that they reach. So in a trial whose
#' stages have their own actions, `by = "stage"` gives the embedded regimes.
#'
#' @inheritParams nsave
#' @param by The state columns that a policy may depend on; by default all. With `character()`,
#'   each policy always takes one action. Unavailable decisions always get the default action.
#' @param limit Refuse, before listing any, if there would be more policies than this.
#' @return A named list for [policy_selection()]. Each policy is a data frame of the states and
#'   their actions.
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' names(all_policies(data, by = "before_8pm"))
#' @export
all_policies <- function(data, by = NULL, limit = 1024) {
  if (!inherits(data, "opeinf_episodes")) abort("data", "data must come from episodes().")
  python("all_policies", list(data = data, by = column_names(by, "by"), limit = limit))
}
