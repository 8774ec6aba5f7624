library(testthat)
library(opeinf)

results <- as.data.frame(test_check("opeinf"))

# In CI, only the real trial may be absent.
skipped <- results$test[results$skipped & !grepl("real trial", results$test)]
if (identical(Sys.getenv("CI"), "true") && length(skipped)) {
  stop("These tests were skipped in CI: ", toString(skipped))
}
