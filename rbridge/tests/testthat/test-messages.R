needs_python()

data <- small_episodes()

# tests/interop/test_spelling.py holds every message to this. Here each way into R is tried.
test_that("errors show what was given as R writes it", {
  expect_refused(quick_fit(seed = NULL), "not NULL.")
  expect_refused(nsave(data, c(0.5, 0.7)), "not c(0.5, 0.7). To try several, use sensitivity().")
  expect_refused(nsave(data, TRUE), "not TRUE.")
  expect_refused(nsave(small_trial(), 0.7), "nsave() takes Episodes, not a data frame.")
  expect_refused(quick_fit(shuffle = FALSE), "shuffle=FALSE leaves")
  expect_refused(quick_value("None"), "'None'")
})

test_that("warnings, summaries and tables of runs name R's functions", {
  tied <- mdp_sample(mdp_design("tie"), 60, 10)
  expect_warning(fit <- greedy_value(tied, 0.7, n_repeats = 1), "Use nsave()", fixed = TRUE)
  for (text in list(fit$warnings, format(summary(fit)), format(summary(fit, level = 0.8)))) {
    expect_match(text, "nsave()", fixed = TRUE, all = FALSE)
    expect_no_match(text, "NSAVE")
  }
  grid <- list(shuffle = c(TRUE, FALSE))
  table <- suppressWarnings(sensitivity(nsave, data, grid, gamma = 0.7, n_repeats = 2, seeds = 0))
  expect_match(table$error, "shuffle=FALSE", all = FALSE)
})

test_that("a script's output holds no progress bar, unless it asks for one", {
  script <- function() {
    data <- opeinf::mdp_sample(opeinf::mdp_design("unique"), 30, 5)
    # Bars would wait two seconds before they show.
    reticulate::py_run_string("from pyopeinf._jobs import threads; threads._QUIET_SECONDS = 0")
    shown <- function(progress) {
      reticulate::py_capture_output({
        opeinf::nsave(data, 0.7, progress = progress)
        opeinf::sensitivity("nsave", data, gamma = 0.7, seeds = 0:1, progress = progress)
      })
    }
    c(shown(NULL), shown(TRUE))
  }
  output <- in_new_session(script, RETICULATE_PYTHON = our_python())
  expect_identical(grepl("%|", output, fixed = TRUE), c(FALSE, TRUE))
})
