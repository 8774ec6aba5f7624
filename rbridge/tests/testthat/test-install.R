test_that("install_opeinf takes paths and git URLs, and nothing else", {
  url <- "https://example.org/pyopeinf.git@v1"
  expect_identical(pip_requirement(url), paste0("git+", url))
  expect_identical(pip_requirement(paste0("git+", url)), paste0("git+", url))
  expect_identical(pip_requirement("git@example.org:a/b.git"), "git+ssh://git@example.org/a/b.git")
  folder <- withr::local_tempdir()
  refused <- function(code, text) expect_refused(code, text, "opeinf_setup_error")
  withr::local_envvar(R_USER_CONFIG_DIR = withr::local_tempdir())
  refused(install_opeinf(), "Give the folder")
  refused(install_opeinf("pyopeinf"), "There is no file or folder 'pyopeinf'")
  refused(install_opeinf(folder), "no pyproject.toml")
  file.create(file.path(folder, "pyproject.toml"))
  refused(install_opeinf(folder, envdir = folder), "holds other files")
  refused(install_opeinf(folder, packages = "pyopeinf[r]>=0.1"), "not on PyPI")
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

  found <- in_home(setup_report, RETICULATE_PYTHON = our_python())
  expect_identical(c(found$path, found$chosen_by), c(our_python(), "RETICULATE_PYTHON"))
  expect_identical(utils::tail(found$text, 1), "All is well.")
  expect_false(found$started)

  # This Python runs by itself, and dies inside R. The source is the remembered one.
  writeLines(
    c("import os, sys", "if 'rpycall' in sys.builtin_module_names: os._exit(3)"),
    file.path(home, "sitecustomize.py")
  )
  again <- function(envdir) tryCatch(opeinf::install_opeinf(envdir = envdir), error = identity)
  failure <- in_home(again, list(file.path(home, "venv")), PYTHONPATH = home)
  expect_match(conditionMessage(failure), "is not usable. A small fit from R failed")
})

# Our Python, but for one line of what the probe finds.
disguised_python <- function(folder, fact, value) {
  path <- file.path(folder, "python3")
  edit <- sprintf("s|^\\(%s.\\).*|\\1%s|", fact, value)
  writeLines(c("#!/bin/sh", paste(shQuote(our_python()), '"$@" | sed', shQuote(edit))), path)
  Sys.chmod(path, "755")
  path
}

test_that("a Python without a shared library is passed over, or refused by name", {
  needs_python()
  skip_on_os("windows")
  static <- disguised_python(withr::local_tempdir(), "shared", "False")
  expect_refused(checked_python(static), "lacks the shared library", "opeinf_setup_error")
  withr::local_path(c(dirname(static), dirname(our_python())))
  expect_identical(dirname(loadable_python(outside = tempfile())), dirname(our_python()))
  file.symlink(Sys.which("sed"), dirname(static))
  withr::local_envvar(PATH = dirname(static))
  expect_refused(loadable_python(tempfile()), paste(static, "lacks"), "opeinf_setup_error")
})

test_that("an environment is built again for another Python, and comes back if that fails", {
  needs_python()
  skip_on_os("windows")
  home <- withr::local_tempdir()
  envdir <- file.path(home, "venv")
  mark <- file.path(envdir, "mark")
  other <- disguised_python(home, "base", "elsewhere")
  with_environment(envdir, our_python(), function(python) file.create(mark))
  is_kept <- function(python) with_environment(envdir, python, function(python) file.exists(mark))
  expect_true(is_kept(our_python()))
  suppressMessages({
    expect_error(with_environment(envdir, other, function(python) stop("no disk")), "no disk")
    expect_true(is_kept(NULL))
    expect_false(is_kept(other))
  })
  expect_setequal(list.files(home), c("python3", "venv"))
  unlink(ownership_file(envdir))
  expect_refused(is_kept(other), "may hold work of yours", "opeinf_setup_error")
})
