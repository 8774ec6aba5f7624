# What saveRDS() wrote in any release must open in every later one. To change a stored field,
# raise this version and that in pyopeinf/_interop/results.py, convert the older objects, and add
# a fixture beside those in tests/testthat/fixtures. Version 1 lacks `warnings`, and 1 and 2
# lack `rule`, `plot_data$layout` and `diagnostics$model_check`. Versions 1 to 3 lack
# `importance`, `further`, and all `columns` but `state`, `features`, `action` and `reward`.
# Their `improvements` have no limits or tests.
#
# `further` has the parts that only some studies have. A new name within one needs no new version.
# * `estimates`: named tables, each with its `rows`, the names of their `keys`, its `details`, and
#   `params` to `df` as the results have them.
# * `diagnostics`: named tables and counts.
# * `clusters`: each episode's independent unit, in the order of `scores`.
# * `roles`: the names of further columns, under the argument that gave them.
# * `price`: that of treating, under a budget. A rule's leaf may then have the attributes
#   `probability` and `otherwise`.
#
# A `rule` without a `tree` is a table or the pooled learner's. Older results have NULL there.
format_version <- 4L

check_format <- function(object) {
  if (!isTRUE(object$format_version <= format_version)) {
    abort(
      "data", "This object has format version ", deparse1(as.double(object$format_version)),
      ". This release of opeinf reads up to ", format_version, ": upgrade."
    )
  }
}

# Version 1 kept markers of missing values as labels, so its episodes are built again that way.
stored_verb <- function(x) {
  verb <- attr(x, "link")$verb
  if (verb == "episodes" && x$format_version == 1) "episodes_of_version_1" else verb
}

#' Exchange results with Python
#'
#' `save_results()` writes versioned JSON, which `load_results()` and Python's `pyopeinf.load`
#' read in this and every later release. Both need Python. Within R, [saveRDS()] is simpler.
#'
#' @param object [Results][opeinf_results].
#' @param path The file.
#' @return The path, invisibly, or the results.
#' @examplesIf opeinf_available()
#' fit <- policy_value(drinkless_episodes(simulate_drinkless()), "new", gamma = 0.7)
#' path <- tempfile(fileext = ".json")
#' save_results(fit, path)
#' load_results(path)
#' @export
save_results <- function(object, path) {
  ask("results", object, name = "save", path = as_path(path))
  invisible(path)
}

#' @rdname save_results
#' @export
load_results <- function(path) {
  if (!file.exists(as_path(path))) abort("data", "There is no file ", quoted(path), ".")
  python("public", list(name = "load", path = as_path(path)))
}

as_path <- function(path) {
  if (!is_text(path)) abort("data", "path must be the name of one file.")
  path.expand(unname(path))
}
