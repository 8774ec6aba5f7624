library(testthat)
library(opeinf)

results <- as.data.frame(test_check("opeinf"))

# In CI, only the real trial may be absent, and what an old reticulate lacks.
excused <- grepl("real trial", results$test)
if (packageVersion("reticulate") < "1.41") {
  excused <- excused | grepl("py_require|managed environment", results$test)
}
skipped <- results$test[results$skipped & !excused]
if (identical(Sys.getenv("CI"), "true") && length(skipped)) {
  stop("These tests were skipped in CI: ", toString(skipped))
}
