needs_python()

test_that("a checkout in the working directory is imported neither here nor by the workers", {
  root <- withr::local_tempdir()
  dir.create(file.path(root, "pyopeinf"))
  writeLines("raise RuntimeError('the checkout')", file.path(root, "pyopeinf", "__init__.py"))
  writeLines(c("[project]", "name = 'pyopeinf'", "[tool.ruff]"), file.path(root, "pyproject.toml"))
  writeLines("answer = 42", file.path(root, "own_module.py"))
  found <- in_new_session(function(root) {
    options(warn = 2)
    setwd(root)
    data <- opeinf::mdp_sample(opeinf::mdp_design("unique"), 200, 10)
    table <- opeinf::sensitivity("nsave", data, gamma = 0.7, seeds = 0:1, n_jobs = 2)
    list(unique(table$error), reticulate::import("own_module")$answer)
  }, list(root), RETICULATE_PYTHON = our_python())
  expect_identical(found, list("", 42L))
})

test_that("R quits in silence after a study on several processes, and leaves nothing behind", {
  folder <- withr::local_tempdir()
  script <- withr::local_tempfile(fileext = ".R", lines = c(
    "data <- opeinf::mdp_sample(opeinf::mdp_design('unique'), 40, 5)",
    "table <- opeinf::sensitivity('nsave', data, gamma = 0.7, seeds = 0:1, n_jobs = 2)",
    "cat(all(table$error == ''), Sys.getenv('PYTHONWARNINGS', 'unset'), '')",
    "workers <- reticulate::import('multiprocessing')$active_children()",
    "cat(vapply(workers, function(worker) worker$pid, 0L))"
  ))
  variables <- c(
    RETICULATE_PYTHON = our_python(), JOBLIB_TEMP_FOLDER = folder, PYTHONWARNINGS = NA,
    R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = NA,
    R_SESSION_INITIALIZED = NA
  )
  # The output ends only when every process that shares it has ended.
  output <- withr::with_envvar(variables, system2(
    file.path(R.home("bin"), "Rscript"), shQuote(script),
    stdout = TRUE, stderr = TRUE, timeout = 240
  ))
  expect_match(grep("compiling", output, value = TRUE, invert = TRUE), "^TRUE unset( [0-9]+){2}$")
  expect_length(list.files(folder), 0)
})
