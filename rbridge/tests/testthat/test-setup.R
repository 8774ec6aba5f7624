test_that("library(opeinf) starts no Python, and changes no variable", {
  found <- in_new_session(function() {
    before <- Sys.getenv()
    library(opeinf)
    c(isNamespaceLoaded("reticulate"), identical(Sys.getenv(), before))
  })
  expect_identical(found, c(FALSE, TRUE))
})

test_that("a RETICULATE_PYTHON that does not exist is named, and no other Python is tried", {
  found <- in_new_session(setup_report, RETICULATE_PYTHON = no_python)
  expect_match(found$problem, paste0(no_python, ", which does not exist"), fixed = TRUE)
  expect_s3_class(found$raised, "opeinf_setup_error")
  expect_false(found$started)
})

test_that("a RETICULATE_PYTHON_ENV that does not exist is named too", {
  found <- in_new_session(setup_report, RETICULATE_PYTHON_ENV = no_python)
  expect_match(found$problem, paste("RETICULATE_PYTHON_ENV names", no_python), fixed = TRUE)
  expect_false(found$started)
})

test_that("a Python without pyopeinf is explained, and not started", {
  needs_python()
  bare <- withr::local_tempdir()
  call_program(our_python(), c("-m", "venv", "--without-pip", bare))
  found <- in_new_session(setup_report, RETICULATE_PYTHON = environment_python(bare))
  expect_match(found$problem, "chosen by RETICULATE_PYTHON, does not have pyopeinf. Run install_")
  expect_match(conditionMessage(found$raised), found$problem, fixed = TRUE)
  expect_false(found$started)
})

test_that("an old Python and a mismatched release are explained", {
  found <- list(path = "python", chosen_by = "the PATH", python = "3.9.2", found = "True")
  expect_match(setup_problem(found), "is version 3.9.2, and pyopeinf needs 3.10")
  found$python <- "3.12.0"
  expect_null(setup_problem(c(found, protocol = as.character(protocol))))
  expect_match(setup_problem(c(found, protocol = protocol + 1)), "and opeinf is the older")
  expect_match(setup_problem(c(found, protocol = protocol - 1)), "and pyopeinf is the older")
})
