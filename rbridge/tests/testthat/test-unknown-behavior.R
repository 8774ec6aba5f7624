needs_python()

# Simulated. The sick are treated more often and fare worse, and treating adds 1.
trial <- withr::with_seed(1, {
  rows <- data.frame(id = rep(1:300, each = 10), t = 1:10, x = rnorm(3000), y = rnorm(3000))
  sick <- tanh(rows$x * rows$y)
  rows$a <- rbinom(3000, 1, 0.5 + 0.4 * sick)
  rows$r <- rows$a - 2 * sick + rnorm(3000, sd = 0.5)
  rows
})
data <- episodes(trial, id = "id", time = "t", features = c("x", "y"), action = "a", reward = "r")
contrast <- function(...) policy_value(data, 1, horizon = 1, baseline = 0, n_repeats = 1, ...)

test_that("columns that confound jointly are adjusted for, with a warning", {
  expect_warning(fit <- contrast(), "depends on the model", class = "opeinf_coverage_warning")
  expect_equal(coef(fit)[["improvement"]], 1, tolerance = 0.1)
})

test_that("a classifier is given by its name, or as an object", {
  named <- suppressWarnings(contrast(behavior_learner = "LogisticRegression"))
  object <- reticulate::import("sklearn.linear_model")$LogisticRegression()
  built <- suppressWarnings(contrast(behavior_learner = object))
  expect_identical(coef(named), coef(built))
  expect_identical(named$options$behavior_learner, "LogisticRegression()")
  expect_refused(contrast(behavior_learner = "LogisticRegresion"), "'LogisticRegression'?")
  expect_refused(contrast(behavior_learner = glm), "Name a scikit-learn classifier")
})
