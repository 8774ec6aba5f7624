# Fit one causal forest to a trial, and write its effects at some new rows and the time it took.
folder <- commandArgs(TRUE)
trial <- as.matrix(read.csv(file.path(folder, "trial.csv")))
new <- as.matrix(read.csv(file.path(folder, "new.csv")))
seconds <- system.time(
  forest <- grf::causal_forest(
    trial[, colnames(new)], trial[, "outcome"], trial[, "sent"],
    W.hat = 0.5, num.trees = 500, seed = 1
  )
)[["elapsed"]]
writeLines(format(c(seconds, predict(forest, new)$predictions)), file.path(folder, "found.txt"))
