# Runs the task that each line of input names, and answers with a number. See from_r.py.
library(opeinf)

trial <- read.csv(commandArgs(trailingOnly = TRUE))
build <- function() {
  episodes(
    trial,
    id = "id", time = "time", state = "state", action = "action", reward = "reward",
    behavior = rep(1 / 3, 3), simulated = TRUE
  )
}
tasks <- list(
  build = function() build()$n_transitions,
  analyze = function() summary(nsave(build(), 0.7, progress = FALSE))$coefficients$estimate[1]
)

input <- file("stdin", "r")
while (length(task <- readLines(input, n = 1))) {
  cat(sprintf("%.17g\n", tasks[[task]]()))
  flush(stdout())
}
