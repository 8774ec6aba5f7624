needs_python()

surface <- plain_python("surface.py")

# Python's names, and the R function that takes the same options.
functions <- c(
  stats::setNames(names(estimator_classes), estimator_classes),
  TabularLearner = "tabular_learner", LinearLearner = "linear_learner",
  PooledLearner = "pooled_learner",
  RegressorLearner = "regressor_learner", TabularMDP = "tabular_mdp", load = "load_results",
  Episodes.from_frame = "episodes", Episodes.from_arrays = "episodes_from_arrays",
  Episodes.describe = "summary.opeinf_episodes", Results.cov_params = "vcov.opeinf_results",
  Results.conf_int = "confint.opeinf_results", Results.to_frame = "as.data.frame.opeinf_results",
  Results.predict = "predict.opeinf_results", Results.summary = "summary.opeinf_results",
  Results.plot = "plot.opeinf_results", Results.history = "score_history",
  Results.save = "save_results", Tree = "tree_class"
)
renamed <- c(alpha = "level", states = "newdata")

# A learner's protocol is for writing one in Python. A ggplot has no axes to pass.
python_only <- c("Learner", "Nuisances", "States", "TrainingData", "Results.to_r", "__version__")
python_only_options <- "ax"

counterpart <- function(name) {
  if (name %in% names(functions)) {
    return(functions[[name]])
  }
  guess <- sub("^.*\\.", "", sub("^TabularMDP\\.", "mdp_", name))
  if (guess %in% getNamespaceExports("opeinf")) guess
}

# What R lacks of one Python function: its options, or their defaults.
lacking <- function(name, options) {
  ours <- formals(get(counterpart(name), asNamespace("opeinf")))
  unlist(lapply(setdiff(names(options), python_only_options), function(option) {
    if (renamed[option] %in% names(ours)) {
      return(NULL)
    }
    same <- option %in% names(ours) && (
      !length(options[[option]]) || isTRUE(all.equal(eval(ours[[option]]), options[[option]][[1]]))
    )
    if (!same) paste0(name, "(", option, ")")
  }))
}

has_function <- !vapply(lapply(names(surface), counterpart), is.null, NA)

test_that("every public function has an R function with the same options and defaults", {
  expect_identical(setdiff(names(functions), names(surface)), character())
  expect_null(unlist(Map(lacking, names(surface)[has_function], surface[has_function])))
})

test_that("every other public name is a field or a design", {
  data <- small_episodes()
  objects <- list(
    Episodes = data, Results = quick_fit(data), TabularMDP = mdp_design("tie"),
    SelectionResults = policy_selection(data, list(a = "tip", b = "none"), 0.7, n_repeats = 1)
  )
  fields <- unlist(Map(paste, names(objects), lapply(objects, names), sep = "."))
  designs <- grep("^designs\\.", names(surface), value = TRUE)
  rest <- setdiff(names(surface)[!has_function], python_only)
  expect_identical(setdiff(rest, c(fields, designs)), character())
  expect_identical(rest[lengths(surface[rest]) > 0], character())
  for (name in sub("designs.", "", designs)) expect_s3_class(mdp_design(name), "opeinf_mdp")
})

test_that("a new estimator, a new option or another default would be noticed", {
  expect_null(counterpart("NewEstimator"))
  expect_identical(lacking("NSAVE", list(patience = list())), "NSAVE(patience)")
  expect_identical(lacking("NSAVE", list(seed = list(default = 1))), "NSAVE(seed)")
})
