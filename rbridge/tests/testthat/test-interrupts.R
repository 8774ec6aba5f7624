needs_python()

# Each task writes "Begun" or a progress bar, and would then go on for minutes.
run_long_tasks <- function() {
  library(opeinf)
  data <- mdp_sample(mdp_design("rare_rewards"), 20000, 20)
  long_fit <- function() nsave(data, 0.7, refit_every = 1, n_repeats = 100, progress = TRUE)
  wait <- function(...) {
    cat("Begun\n", file = stderr())
    Sys.sleep(120)
    "none"
  }
  tasks <- c(rep(list(long_fit), 8), function() policy_value(data, wait, 0.7), wait)
  outcomes <- vapply(tasks, function(task) {
    message("Next")
    tryCatch(class(task())[1], interrupt = function(ignored) "interrupted")
  }, "")
  list(outcomes = outcomes, after = nobs(nsave(mdp_sample(mdp_design("tie"), 30, 5), 0.7)))
}

test_that("Ctrl-C stops a long fit, the user's own function, and R itself afterwards", {
  skip_on_os("windows")
  variables <- session_variables(RETICULATE_PYTHON = our_python())
  child <- callr::r_bg(run_long_tasks, env = variables, user_profile = FALSE)
  withr::defer(child$kill())
  shown <- ""
  while (child$is_alive()) {
    child$poll_io(1000)
    shown <- paste0(shown, child$read_error())
    if (grepl("Next.*(NSAVE: |Begun)", shown)) {
      child$interrupt()
      shown <- gsub("Next", "", shown)
    }
  }
  expect_identical(child$get_result(), list(outcomes = rep("interrupted", 10), after = 30L))
  expect_false(grepl("Traceback", shown))
})
