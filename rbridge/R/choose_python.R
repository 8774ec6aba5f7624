# Which Python to start. ?opeinf_sitrep and docs/r.md give the order.

# The list holds `chosen_by` and either `path` or `managed`, or else why Python is `absent`.
choose_python <- function() {
  named <- Sys.getenv("RETICULATE_PYTHON")
  if (named == "managed") {
    return(managed_choice("RETICULATE_PYTHON"))
  }
  # reticulate would return to its own search, without a word.
  if (nzchar(named) && !file.exists(named) && !nzchar(Sys.which(named))) {
    return(list(absent = paste0(
      "RETICULATE_PYTHON names ", named, ", which does not exist. Correct it, or unset it"
    )))
  }
  theirs <- reticulate_choice()
  if (!is.null(theirs$absent) || is_explicit(theirs)) theirs else unnamed_choice(theirs)
}

unnamed_choice <- function(theirs) {
  if (has_py_require() && managed_setting() %in% c("true", "1", "yes")) {
    return(managed_choice("RETICULATE_USE_MANAGED_VENV"))
  }
  for (choice in c(active_environment(), list(theirs), project_environments())) {
    if (!is.null(choice) && has_pyopeinf(choice$path)) {
      return(choice)
    }
  }
  last_choice()
}

last_choice <- function() {
  fallback <- Sys.getenv("RETICULATE_PYTHON_FALLBACK")
  if (nzchar(fallback)) {
    list(path = fallback, chosen_by = "RETICULATE_PYTHON_FALLBACK")
  } else if (wants_managed()) {
    managed_choice("py_require()")
  } else if (length(remembered_python())) {
    list(path = remembered_python(), chosen_by = "install_opeinf()")
  } else if (length(system_python())) {
    list(path = system_python(), chosen_by = "the PATH")
  }
}

# This returns what reticulate finds before its last resorts, which may download a Python. A
# fallback that does not exist ends the search there, with an error. The search also warns of Poetry
# in any folder that has a pyproject.toml.
reticulate_choice <- function() {
  stop_here <- file.path(tempdir(), "opeinf-ends-the-search")
  variables <- c(RETICULATE_PYTHON_FALLBACK = stop_here, RETICULATE_USE_MANAGED_VENV = "no")
  if (!nzchar(Sys.getenv("RETICULATE_PYTHON"))) variables["RETICULATE_PYTHON"] <- NA
  quiet <- options(show.error.messages = FALSE)
  on.exit(options(quiet))
  config <- with_python_variables(with_variables(
    variables, tryCatch(suppressWarnings(reticulate::py_discover_config()), error = identity)
  ))
  named <- Sys.getenv("RETICULATE_PYTHON")
  if (nzchar(named) && !identical(config$forced, "the current process")) {
    list(path = c(config$python, named)[1], chosen_by = "RETICULATE_PYTHON")
  } else if (!inherits(config, "error")) {
    if (!is.null(config)) list(path = config$python, chosen_by = chosen_by(config))
  } else if (nzchar(environment <- Sys.getenv("RETICULATE_PYTHON_ENV"))) {
    # reticulate tries this one before the fallback, so the error is about it.
    list(absent = paste0(
      "RETICULATE_PYTHON_ENV names ", environment, ", which has no Python that runs. Correct it, ",
      "or unset it"
    ))
  }
}

chosen_by <- function(config) c(config$forced, "reticulate's search")[1]

is_explicit <- function(choice) {
  named <- "^(RETICULATE_PYTHON(_ENV)?|use_python(\\(\\))? function)$"
  any(grepl(named, choice$chosen_by), grepl("current process|SESSION_INIT", choice$chosen_by))
}

# Older versions of reticulate look at neither of these.
active_environment <- function() environments_at(Sys.getenv("VIRTUAL_ENV"), "VIRTUAL_ENV")

project_environments <- function() {
  folders <- c("venv", "virtualenv", ".venv", ".virtualenv")
  environments_at(folders, paste0("the folder ./", folders))
}

environments_at <- function(folders, reasons) {
  present <- nzchar(folders) & file.exists(file.path(folders, "pyvenv.cfg"))
  as_choice <- function(folder, why) list(path = environment_python(folder), chosen_by = why)
  unname(Map(as_choice, folders[present], reasons[present]))
}

system_python <- function() {
  paths <- unname(Sys.which(c("python3", "python")))
  utils::head(paths[nzchar(paths)], 1)
}

running_python <- function() {
  config <- reticulate::py_config()
  list(
    path = config$python, chosen_by = c(session$chosen_by, chosen_by(config))[1],
    managed = isTRUE(config$ephemeral)
  )
}

# A virtual environment is told by its folder, since its Python is a link out of it.
is_same_python <- function(one, other) {
  !is.null(one) && normalizePath(dirname(one), mustWork = FALSE) == normalizePath(dirname(other))
}
