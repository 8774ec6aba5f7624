needs_python()

# Not symmetric, so that an array read in the wrong order would show.
transitions <- array(c(0.9, 0.3, 0.4, 0.2, 0.1, 0.7, 0.6, 0.8), c(2, 2, 2))
rewards <- rbind(low = c(wait = 0.1, send = 0.3), high = c(wait = 0.8, send = 0.5))
mdp <- tabular_mdp(transitions, rewards, gamma = 0.7, start = c(high = 0.25, low = 0.75))

test_that("an MDP's truth solves the Bellman equation", {
  value <- function(low, high) {
    moves <- rbind(transitions[1, low, ], transitions[2, high, ])
    sum(c(0.75, 0.25) * solve(diag(2) - 0.7 * moves, c(rewards[1, low], rewards[2, high])))
  }
  expect_equal(unname(mdp$transitions), transitions)
  expect_equal(mdp_value(mdp, "wait"), value(1, 1))
  expect_equal(mdp_optimal_value(mdp), max(value(1, 1), value(1, 2), value(2, 1), value(2, 2)))
  expect_equal(mdp_behavior_value(mdp), mdp_value(mdp, c(wait = 0.5, send = 0.5)))
  best <- mdp_optimal_policy(mdp)
  expect_equal(mdp_value(mdp, best), mdp_optimal_value(mdp))
  expect_equal(mdp_q_values(mdp, best), mdp_optimal_q(mdp))
  expect_equal(sum(mdp_occupancy(mdp, "send")$send), 1)
  expect_identical(mdp_regularity(mdp), "unique")
})

test_that("true nuisances from the lab reach the efficiency bound", {
  fit <- policy_value(
    mdp_sample(mdp, 4000, 10), "send", 0.7,
    q = mdp_q_values(mdp, "send"), ratio = mdp_ratio(mdp, "send", 10), n_repeats = 1
  )
  bound <- sqrt(mdp_efficiency_bound(mdp, "send", 10) / 4000)
  expect_equal(fit$bse[["value"]] / bound, 1, tolerance = 0.05)
  expect_lt(abs(coef(fit)[["value"]] - mdp_value(mdp, "send")), 4 * bound)
  expect_true(fit$simulated)
  expect_equal(mdp_from_results(fit)$rewards[-1], mdp$rewards[-1], tolerance = 0.05)
})

test_that("the evaluated value is the weighted mean of the evaluated policies'", {
  fit <- nsave(mdp_sample(mdp, 30, 3, dropout = c(low = 0.1, high = 0)), 0.7, n_repeats = 1)
  evaluated <- evaluated_policies(fit)
  values <- vapply(evaluated$policies, mdp_value, 0, mdp = mdp)
  expect_equal(mdp_evaluated_value(mdp, fit), sum(evaluated$weights * values))
})

test_that("a hidden column is left out of trials, and still counts in the truth", {
  # A message tires the participant at the next decision.
  states <- data.frame(group = c("a", "a", "b", "b"), tired = c(FALSE, TRUE, FALSE, TRUE))
  moves <- array(0, c(4, 2, 4))
  moves[, 1, c(1, 3)] <- moves[, 2, c(2, 4)] <- 0.5
  means <- cbind(wait = 0.5 - 0.3 * states$tired, send = 0.6 - 0.3 * states$tired)
  tiring <- function(gamma) {
    tabular_mdp(moves, means, gamma, start = c(1, 0, 0, 0), state_labels = states, hidden = "tired")
  }
  expect_identical(tiring(1)$hidden, "tired")
  expect_equal(mdp_value(tiring(1), "send", horizon = 2, start = "first"), 0.6 + 0.3)
  expect_equal(mdp_value(tiring(1), "send", horizon = 2, length = 3), (0.6 + 0.45) / 2 + 0.3)
  expect_equal(mdp_behavior_value(tiring(1), horizon = 1, length = 2), (0.55 + 0.4) / 2)
  expect_equal(mdp_value(tiring(0.5), c(a = "wait", b = "wait")), 1)
  expect_equal(mdp_value(tiring(0.5), mdp_optimal_policy(tiring(0.5))), 1)
  expect_refused(mdp_value(tiring(1), "send"), "Use a horizon")

  fit <- policy_value(mdp_sample(tiring(0.5), 60, 4), "wait", 0.5, start = "pooled", n_repeats = 1)
  expect_identical(mdp_sample(tiring(1), 20, 4)$state_labels, c("a", "b"))
  expect_equal(mdp_evaluated_value(tiring(0.5), fit, length = 4), 1 - 0.3 * 3 / 8)
})

test_that("numbered states and actions count from 1", {
  near <- mdp_design("near_tie")
  expect_identical(near$action_labels, 1:2)
  expect_equal(mdp_value(near, 2), 0.515 / 0.3)
  expect_refused(mdp_value(near, 0), "The actions are 1, 2.")
  expect_refused(tabular_mdp(replace(transitions, 2, 0.9), diag(2), 0.7), "action 1 in state 2")
})

test_that("a study's summary is that of its replications", {
  study <- monte_carlo(
    list(mine = mdp), list(fixed = estimator_spec(policy_value, policy = "send"), greedy_value),
    n_episodes = 30, length = 5, n_replications = 3, parameter = "value", progress = FALSE,
    record = function(fit) list(n = nobs(fit)), return_replications = TRUE
  )
  expect_identical(study$summary$estimator, c("fixed", "GreedyValue"))
  expect_equal(study$summary$truth, c(mdp_value(mdp, "send"), mdp_optimal_value(mdp)))
  fixed <- study$replications[study$replications$estimator == "fixed", ]
  expect_identical(fixed$replication, 1:3)
  expect_identical(fixed$n, rep(30L, 3))
  expect_equal(study$summary$bias[1], mean(fixed$estimate) - mdp_value(mdp, "send"))
  expect_refused(estimator_spec(nsave, repeats = 1), "'repeats' is not an option")
})

test_that("a study's truth follows the estimator's horizon and baseline", {
  always <- estimator_spec(policy_value, policy = "send", horizon = 2, baseline = "wait")
  study <- monte_carlo(mdp, always, n_episodes = 60, length = 5, n_replications = 2)
  values <- vapply(c("send", "wait"), mdp_value, 0, mdp = mdp, horizon = 2, length = 5)
  expect_equal(study$truth, c(values[[1]], values[[1]] - values[[2]]))
  fit <- policy_value(mdp_sample(mdp, 60, 5), "send", 0.7, horizon = 2, baseline = "wait")
  expect_equal(mdp_evaluated_value(mdp, fit, "improvement", length = 5), study$truth[2])
})

test_that("a sensitivity table holds the fits one by one, and keeps those that fail", {
  data <- list(all = small_episodes(), half = small_episodes(small_trial()[1:200, ]))
  expect_warning(
    table <- sensitivity(nsave, data, list(gamma = c(0.5, 1)), n_repeats = 1, seeds = 2:3),
    class = "opeinf_replication_warning"
  )
  rows <- table[table$data == "half" & table$gamma == 0.5 & table$seed == 3, ]
  expect_identical(rows$estimate, unname(coef(nsave(data$half, 0.5, n_repeats = 1, seed = 3))))
  expect_identical(is.na(table$estimate), table$gamma == 1)
  expect_match(table$error[table$gamma == 1], "terminal")
})

test_that("other processes give the same table, and cannot be sent an R function", {
  run <- function(policy, ...) {
    grid <- list(policy = list(rule = policy))
    sensitivity(policy_value, small_episodes(), grid, gamma = 0.7, progress = FALSE, ...)
  }
  rule <- c(low = "tip", high = "none")
  expect_identical(run(rule, n_jobs = 2), run(function(mood) rule[[mood]]))
  expect_refused(run(identity, n_jobs = 2), "cannot be sent to other processes")
})
