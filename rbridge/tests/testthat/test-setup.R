report <- function() {
  text <- utils::capture.output(found <- opeinf::opeinf_sitrep())
  error <- if (!is.null(found$problem)) tryCatch(opeinf::mdp_design("tie"), error = identity)
  c(found, list(text = text, raised = error, started = reticulate::py_available()))
}

test_that("library(opeinf) starts no Python, and changes no variable", {
  found <- in_new_session(function() {
    before <- Sys.getenv()
    library(opeinf)
    c(isNamespaceLoaded("reticulate"), identical(Sys.getenv(), before))
  })
  expect_identical(found, c(FALSE, TRUE))
})

test_that("a RETICULATE_PYTHON that does not exist is named, and no other Python is tried", {
  found <- in_new_session(report, RETICULATE_PYTHON = no_python)
  expect_match(found$problem, paste0(no_python, ", which does not exist"), fixed = TRUE)
  expect_s3_class(found$raised, "opeinf_setup_error")
  expect_false(found$started)
})

test_that("a Python without pyopeinf is explained, and not started", {
  needs_python()
  bare <- withr::local_tempdir()
  call_program(our_python(), c("-m", "venv", "--without-pip", bare))
  found <- in_new_session(report, RETICULATE_PYTHON = environment_python(bare))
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

test_that("install_opeinf takes paths and git URLs, and nothing else", {
  url <- "https://example.org/pyopeinf.git@v1"
  expect_identical(pip_requirement(url), paste0("git+", url))
  expect_identical(pip_requirement(paste0("git+", url)), paste0("git+", url))
  expect_identical(pip_requirement("git@example.org:a/b.git"), "git+ssh://git@example.org/a/b.git")
  folder <- withr::local_tempdir()
  refused <- function(code, text) expect_refused(code, text, "opeinf_setup_error")
  refused(install_opeinf(), "Give the folder")
  refused(install_opeinf("pyopeinf"), "There is no file or folder 'pyopeinf'")
  refused(install_opeinf(folder), "no pyproject.toml")
  file.create(file.path(folder, "pyproject.toml"))
  refused(install_opeinf(folder, envdir = folder), "holds other files")
  refused(install_opeinf(folder, no_python, tempfile()), "needs Python 3.10 or later")
})

# tools/check-r-install does the same with the real package and its dependencies.
test_that("install_opeinf's Python is remembered, and RETICULATE_PYTHON comes before it", {
  needs_python()
  home <- withr::local_tempdir(pattern = "a home ")
  wheel <- plain_python("link_wheel.py", home)
  in_home <- function(f, ...) in_new_session(f, ..., R_USER_CONFIG_DIR = home, PIP_NO_INDEX = "1")
  installed <- in_home(
    function(wheel, python, envdir) opeinf::install_opeinf(wheel, python, envdir),
    list(wheel, our_python(), file.path(home, "venv"))
  )
  expect_identical(installed, environment_python(file.path(home, "venv")))

  used <- in_home(function() {
    list(opeinf::mdp_design("tie")$gamma, reticulate::import("sys")$prefix)
  })
  expect_identical(used, list(0.7, dirname(dirname(installed))))

  found <- in_home(report, RETICULATE_PYTHON = our_python())
  expect_identical(c(found$path, found$chosen_by), c(our_python(), "RETICULATE_PYTHON"))
  expect_identical(utils::tail(found$text, 1), "All is well.")
  expect_false(found$started)
})
