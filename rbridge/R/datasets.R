#' The Drink Less trial
#'
#' `load_drinkless()` loads the real micro-randomized trial of Bell et al. (2023, JMIR mHealth and
#' uHealth 11:e38342): 349 participants on 30 days. Its authors share it at
#' <https://osf.io/w3szp> as `FINAL Dataset_A.rds`. It is not part of this package.
#'
#' `simulate_drinkless()` makes a trial with the same design and columns. Its effects are made up,
#' and say nothing about the real app. Results from it are labelled as simulated.
#'
#' @param path The authors' RDS file, or a CSV of it. By default, the file that the environment
#'   variable `PYOPEINF_DRINKLESS` names. With neither, the file is downloaded once and cached.
#' @param n_participants The number of participants, each of whom has 30 days.
#' @param seed The same seed gives the same trial.
#' @return A data frame with a row per participant and day: `ID`, `days_since_download`,
#'   `subversion` (Z no message, X new, Y standard), `treatment`, `primary_outcome`, `before_8pm`,
#'   `after_9pm_day_before` and `prob_B`. A simulated trial also has `simulated`.
#' @seealso [drinkless_episodes()]
#' @examplesIf opeinf_available()
#' head(simulate_drinkless(100, seed = 1))
#'
#' path <- Sys.getenv("PYOPEINF_DRINKLESS")
#' if (nzchar(path)) dim(load_drinkless(path))
#' @export
load_drinkless <- function(path = NULL) {
  # Python read the environment when it started, and does not see later changes.
  if (is.null(path) && nzchar(Sys.getenv("PYOPEINF_DRINKLESS"))) {
    path <- Sys.getenv("PYOPEINF_DRINKLESS")
  }
  if (is.character(path)) path <- path.expand(path)
  python("public", list(name = "datasets.load_drinkless", path = path))
}

#' @rdname load_drinkless
#' @export
simulate_drinkless <- function(n_participants = 349, seed = 0) {
  python("public", c(name = "datasets.simulate_drinkless", own_arguments()))
}

#' States and episodes of the Drink Less trial
#'
#' `drinkless_episodes()` builds the episodes as in Wei (arXiv:2505.13809). The actions are
#' `"none"`, `"new"` and `"standard"`, with the known probabilities 0.4, 0.3 and 0.3. The reward is
#' 1 if the participant opened the app from 8 to 9 pm. `drinkless_states()` stops a step earlier,
#' with a data frame for [episodes()].
#'
#' @param frame From [load_drinkless()] or [simulate_drinkless()], or the authors' file as
#'   [readRDS()] gives it.
#' @param state `"history18"` is `before_8pm` (opened the app earlier today), `days_engaged` and
#'   `days_notified` (of the last three days, each capped at 2). `"core16"` is `before_8pm`,
#'   `opened_day_before`, `notified_day_before` and `after_9pm_day_before`.
#' @param days The first and the last day. The last only supplies the final state. To count it as a
#'   decision, give `drinkless_states()` to [episodes()] with `last_row = "decision"`.
#' @return [Episodes][episodes()], or a data frame with a row per decision.
#' @examplesIf opeinf_available()
#' trial <- simulate_drinkless()
#' head(drinkless_states(trial))
#' drinkless_episodes(trial, state = "core16", days = c(2, 30))
#' @export
drinkless_episodes <- function(frame, state = "history18", days = c(15, 30)) {
  remote("public", trial_arguments("datasets.drinkless_episodes", frame, state, days))
}

#' @rdname drinkless_episodes
#' @export
drinkless_states <- function(frame, state = "history18", days = c(15, 30)) {
  python("public", trial_arguments("datasets.drinkless_states", frame, state, days))
}

trial_arguments <- function(name, frame, state, days) {
  used <- c(
    "ID", "days_since_download", "subversion", "treatment", "primary_outcome", "before_8pm",
    "after_9pm_day_before", "prob_B", "simulated"
  )
  columns <- pick_columns(frame, used)
  # Blanks stand in for the other columns, so that an error can list them.
  columns[setdiff(names(frame), c(used, "", NA))] <- list(logical(max(0, lengths(columns))))
  frame <- encoded(encode_frame(columns, "frame", labelled = NULL))
  list(name = name, frame = frame, state = state, days = unname(days))
}
