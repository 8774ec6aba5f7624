# reticulate's managed environment, which py_require() describes. The name pyopeinf is not ours on
# PyPI, so it is only ever asked for together with its source.

has_py_require <- function() "py_require" %in% getNamespaceExports("reticulate")

# Older versions of reticulate lack it, so R CMD check must not see it by name.
py_require <- function(...) getExportedValue("reticulate", "py_require")(...)

requirements <- function() if (has_py_require()) as.character(py_require()$packages)

managed_setting <- function() tolower(Sys.getenv("RETICULATE_USE_MANAGED_VENV"))

managed_choice <- function(reason) list(managed = TRUE, chosen_by = reason)

names_pyopeinf <- function(x) grepl("^\\s*pyopeinf\\s*($|[][@<>=!~;(])", x, ignore.case = TRUE)

is_bare_pyopeinf <- function(x) names_pyopeinf(x) & !grepl("^[^;]*@", x)

bare_requirements <- function() Filter(is_bare_pyopeinf, requirements())

# A path or URL without a name may turn out to be pyopeinf.
may_name_pyopeinf <- function(asked = requirements()) {
  nameless <- grepl("^([[:alpha:]][[:alnum:]+]*:|[./~])|\\.whl$", asked)
  any(nameless | names_pyopeinf(asked))
}

# py_require() does not say who asked, and other packages call it as they load. So the environment
# of install_opeinf() gives way only if it lacks something that was asked for.
wants_managed <- function() {
  if (!has_py_require() || managed_setting() %in% c("false", "0", "no")) {
    return(FALSE)
  }
  may_name_pyopeinf() || length(remembered_source()) > 0 && !meets_requirements(remembered_python())
}

# Only a bare name can be checked. A version or an extra is left to reticulate.
meets_requirements <- function(python) {
  if (length(c(py_require()$python_version, py_require()$exclude_newer))) {
    return(FALSE)
  }
  asked <- setdiff(requirements(), c("numpy", "ipykernel")) # reticulate asks for these itself.
  code <- "import sys, importlib.metadata as m; list(map(m.version, sys.argv[1:]))"
  !length(asked) ||
    length(python) > 0 && call_program(python, c("-c", code, asked), FALSE, FALSE) == 0
}

managed_problem <- function(built) {
  cure <- 'reticulate::py_require("pyopeinf @ /path/to/pyopeinf"), or the same with git+URL'
  bare <- bare_requirements()
  if (!has_py_require()) {
    paste0(
      'RETICULATE_PYTHON is "managed", which needs reticulate 1.41 or later. Upgrade reticulate, ',
      "or unset it and run install_opeinf()."
    )
  } else if (length(bare) && !built) {
    paste0(
      "py_require() asks PyPI for ", quoted(bare), ", but pyopeinf is not there. Call ",
      "reticulate::py_require(", deparse1(bare), ', action = "remove"), and then ', cure, "."
    )
  } else if (!length(remembered_source()) && (built || !may_name_pyopeinf())) {
    paste0("reticulate's managed environment must be told where pyopeinf is. Call ", cure, ".")
  }
}

require_remembered_source <- function() py_require(paste("pyopeinf @", as_url(remembered_source())))

as_url <- function(source) {
  if (grepl("://", source)) {
    return(source)
  }
  path <- utils::URLencode(normalizePath(source, "/"), repeated = TRUE)
  paste0("file:///", sub("^/", "", gsub("#", "%23", path, fixed = TRUE)))
}

# A managed environment can grow after it has started. This returns the problem, if any.
complete_managed_python <- function() {
  if (isTRUE(running_python()$managed) && !reticulate::py_module_available("pyopeinf")) {
    if (length(remembered_source())) require_remembered_source()
    managed_problem(built = TRUE)
  }
}
