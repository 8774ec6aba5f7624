library(testthat)
library(opeinf)

results <- as.data.frame(test_check("opeinf"))

# In CI, only the real trial may be absent, and what needs another version of reticulate.
is_old <- packageVersion("reticulate") < "1.41"
other_version <- if (is_old) "py_require|managed environment" else "an old reticulate"
excused <- grepl(paste0("real trial|", other_version), results$test)
skipped <- results$test[results$skipped & !excused]
if (identical(Sys.getenv("CI"), "true") && length(skipped)) {
  stop("These tests were skipped in CI: ", toString(skipped))
}
