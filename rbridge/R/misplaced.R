# Formulas and models where they do not belong, and what does.

check_not_model <- function(x, role) {
  if (is_formula(x)) {
    abort("data", role, " cannot be a formula. ", what_belongs(role, x))
  }
  if (is_model(x)) {
    abort("data", role, " cannot be one of R's models. ", what_belongs(role, x))
  }
}

is_model <- function(x) {
  if (inherits(x, "python.builtin.object")) {
    return(FALSE)
  }
  fitted <- is.object(x) && is.list(x) && !is.data.frame(x) && is.call(unclass(x)[["call"]])
  fitted || identical(x, stats::lm) || identical(x, stats::glm)
}

linear_advice <- "For a linear model of the state, use learner = linear_learner(~ u + v)."

what_belongs <- function(role, x) {
  if (role == "behavior") {
    paste(
      "Leave it out to have it estimated, or put the fitted probabilities in a column, and name",
      "that as behavior or treatment_probability."
    )
  } else if (role == "behavior_learner") {
    'Name a scikit-learn classifier, such as "LogisticRegression".'
  } else if (role == "data" || is_two_sided(x)) {
    paste0("Build the data first, with ", formula_usage, ", and give that to the estimator.")
  } else if (role %in% policy_roles) {
    "Give a rule that uses it, as in function(s) as.integer(predict(model, s) > 0)."
  } else if (role %in% c("learner", "basis", "regressor", "ratio") || !is_formula(x)) {
    linear_advice
  } else {
    "Formulas serve as a policy, as the basis of linear_learner(), and in episodes()."
  }
}

# A formula given first, as to lm(), lands in whichever argument was not named.
check_data <- function(arguments) {
  if (!inherits(arguments$data, "opeinf_episodes") && any(vapply(arguments, is_two_sided, NA))) {
    abort("data", "An estimator takes episodes, and no model formula. ", what_belongs("data"))
  }
}

check_learner <- function(options) {
  learner <- options[["learner"]]
  check_not_model(learner, "learner")
  if (!is.null(learner) && !inherits(learner, c("opeinf_learner", "python.builtin.object"))) {
    abort(
      "data", "learner must come from pooled_learner(), tabular_learner(), linear_learner() or ",
      "regressor_learner(), called with its brackets."
    )
  }
}

check_regressor <- function(regressor) {
  named <- is_text(regressor) && !regressor %in% c("lm", "glm")
  if (!named && !inherits(regressor, "python.builtin.object")) {
    abort(
      "data", "regressor must be a scikit-learn regressor, or the name of one, such as ",
      '"RandomForestRegressor". R\'s own models cannot serve. ', linear_advice
    )
  }
}
