needs_python()

# An environment that is made at once: it has pyopeinf through a link, or nothing at all.
make_environment <- function(folder, linked = TRUE) {
  call_program(our_python(), c("-m", "venv", "--without-pip", folder))
  python <- environment_python(folder)
  if (linked) {
    code <- c("-c", "import site; print(site.getsitepackages()[0])")
    wheel <- plain_python("link_wheel.py", folder)
    utils::unzip(wheel, "link.pth", exdir = call_program(python, code, stdout = TRUE))
  }
  python
}

home <- withr::local_tempdir()
places <- c("named", "active", "project/.venv", "fallback", "installed", "path")
pythons <- vapply(file.path(home, places), make_environment, "", USE.NAMES = FALSE)
names(pythons) <- basename(places)
bare <- make_environment(file.path(home, "bare"), linked = FALSE)
folder_of <- function(python) dirname(dirname(python))

test_that("Pythons come in the order that the manual gives, with no word of Poetry", {
  writeLines("[tool.poetry]", file.path(home, "project", "pyproject.toml"))
  found <- in_new_session(function(pythons, bare, home) {
    options(warn = 2)
    setwd(file.path(home, "project"))
    memory <- opeinf:::memory_file()
    dir.create(dirname(memory), recursive = TRUE)
    writeLines(pythons[["installed"]], memory)
    Sys.setenv(
      RETICULATE_PYTHON = pythons[["named"]], VIRTUAL_ENV = dirname(dirname(pythons[["active"]])),
      RETICULATE_PYTHON_FALLBACK = pythons[["fallback"]], WORKON_HOME = home,
      PATH = paste(dirname(pythons[["path"]]), Sys.getenv("PATH"), sep = .Platform$path.sep)
    )
    after <- function(change) {
      force(change)
      basename(dirname(dirname(opeinf:::choose_python()$path)))
    }
    c(
      after(NULL), after(Sys.unsetenv("RETICULATE_PYTHON")),
      after(Sys.setenv(VIRTUAL_ENV = dirname(dirname(bare)))), after(setwd(home)),
      after(Sys.unsetenv("RETICULATE_PYTHON_FALLBACK")), after(unlink(memory)),
      after(reticulate::use_python(bare))
    )
  }, list(pythons, bare, home))
  expect_identical(found, c(names(pythons), "bare"))
})

test_that("the Python that is reported is the one that starts, whichever is active", {
  config <- withr::local_tempdir()
  withr::local_envvar(R_USER_CONFIG_DIR = config)
  dir.create(dirname(memory_file()), recursive = TRUE)
  writeLines(pythons[["installed"]], memory_file())
  prefix <- in_new_session(
    function() if (opeinf::opeinf_available()) reticulate::import("sys")$prefix,
    VIRTUAL_ENV = folder_of(bare), R_USER_CONFIG_DIR = config
  )
  expect_identical(prefix, folder_of(pythons[["installed"]]))
})

# Stands in for uv, which would download a Python. It notes what it is asked for.
with_uv <- function(f, ...) {
  log <- tempfile()
  file.create(log)
  uv <- file.path(home, "uv")
  listing <- jsonlite::toJSON(auto_unbox = TRUE, list(list(
    version = "3.11.0", version_parts = list(major = 3, minor = 11, patch = 0), path = "python",
    symlink = NA, url = NA, variant = "default", implementation = "cpython"
  )))
  writeLines(c(
    "#!/bin/sh",
    paste('[ "$1" = python ] && exec echo', shQuote(listing)),
    paste("printf '%s\\n' \"$@\" >>", shQuote(log)),
    paste("for last; do :; done; printf %s", shQuote(pythons[["named"]]), '>"$last"')
  ), uv)
  Sys.chmod(uv, "755")
  answer <- in_new_session(f, RETICULATE_UV = uv, R_USER_CACHE_DIR = tempfile(), ...)
  list(answer = answer, asked = unique(grep("^pyopeinf", readLines(log), value = TRUE)))
}

test_that("py_require() is honoured, and the bare name is never asked for", {
  skip_if_not(has_py_require(), "needs reticulate 1.41")
  skip_on_os("windows")
  found <- with_uv(function() {
    problem <- function() tryCatch(opeinf::mdp_design("tie"), error = conditionMessage)
    Sys.setenv(RETICULATE_PYTHON = "managed")
    untold <- problem()
    Sys.unsetenv("RETICULATE_PYTHON")
    reticulate::py_require("pyopeinf")
    bare <- problem()
    reticulate::py_require("pyopeinf", action = "remove")
    reticulate::py_require("pyopeinf @ /a/checkout")
    list(untold = untold, bare = bare, gamma = opeinf::mdp_design("tie")$gamma)
  })
  expect_match(found$answer$untold, 'py_require("pyopeinf @ /path/to/pyopeinf")', fixed = TRUE)
  expect_match(found$answer$bare, 'py_require("pyopeinf", action = "remove")', fixed = TRUE)
  expect_identical(found$answer$gamma, 0.7)
  expect_identical(found$asked, "pyopeinf @ /a/checkout")
})

test_that("a managed environment gets pyopeinf from the source of the last installation", {
  skip_if_not(has_py_require(), "needs reticulate 1.41")
  skip_on_os("windows")
  config <- withr::local_tempdir()
  withr::local_envvar(R_USER_CONFIG_DIR = config)
  dir.create(dirname(memory_file()), recursive = TRUE)
  source <- "git+https://example.org/pyopeinf.git"
  writeLines(c(bare, source), memory_file())
  found <- with_uv(
    function() opeinf::opeinf_available(),
    RETICULATE_PYTHON = "managed", R_USER_CONFIG_DIR = config
  )
  expect_identical(found, list(answer = TRUE, asked = paste("pyopeinf @", source)))
})

test_that("the installed environment gives way only where it lacks what py_require() asks for", {
  skip_if_not(has_py_require(), "needs reticulate 1.41")
  found <- in_new_session(function(python) {
    memory <- opeinf:::memory_file()
    dir.create(dirname(memory), recursive = TRUE)
    writeLines(c(python, "git+https://example.org/pyopeinf.git"), memory)
    after <- function(...) {
      reticulate::py_require(..., action = "set")
      opeinf:::choose_python()$chosen_by
    }
    c(
      after("numpy"), after("pandas"), after(c("pandas", "not-installed")), after("pandas<1"),
      after("pandas", python_version = "3.12")
    )
  }, list(our_python()))
  expect_identical(found, rep(c("install_opeinf()", "py_require()"), 2:3))
})

test_that("an old reticulate says that it manages nothing", {
  skip_if(has_py_require(), "needs reticulate before 1.41")
  withr::local_envvar(RETICULATE_PYTHON = "managed")
  expect_match(setup_problem(choose_python()), "needs reticulate 1.41 or later")
})
