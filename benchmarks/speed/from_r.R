# Fits the trial for each line of input, and answers with the estimate. See from_r.py.
library(opeinf)

trial <- read.csv(commandArgs(trailingOnly = TRUE))
input <- file("stdin", "r")
while (length(readLines(input, n = 1))) {
  data <- episodes(
    trial,
    id = "id", time = "time", state = "state", action = "action", reward = "reward",
    behavior = rep(1 / 3, 3), simulated = TRUE
  )
  cat(sprintf("%.17g\n", summary(nsave(data, 0.7, progress = FALSE))$coefficients$estimate[1]))
  flush(stdout())
}
