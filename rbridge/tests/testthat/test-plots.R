needs_python()

fit <- quick_fit()

test_that("the intervals drawn are those of the level", {
  figure <- plot(fit, level = 0.8)
  limits <- rbind(confint(fit, level = 0.8), optimum_interval(fit, 0.8))
  expect_equal(drawn(figure, "GeomLinerange")[c("xmin", "xmax")], as.data.frame(unname(limits)),
    ignore_attr = TRUE
  )
  expect_identical(figure$labels$title, "NSAVE: 80% intervals (simulated data)")
})

test_that("the policy, the actions and the path show the fit's numbers", {
  soft <- smoothed_value(small_episodes(), 0.7, beta = 2, n_repeats = 1)
  bars <- drawn(plot(soft, "policy"), "GeomCol")
  expect_equal(bars$xmax - bars$xmin, c(soft$policy$none, soft$policy$tip))
  bars <- drawn(plot(fit, "actions"), "GeomCol")
  expect_equal(bars$xmax - bars$xmin, c(t(diagnostics(fit)$action_shares[-1])))
  path <- drawn(plot(fit, "path"), "GeomLine")
  alone <- fit$by_repeat$estimate[fit$by_repeat$parameter == "improvement"]
  expect_equal(path$y[path$x == max(path$x)], alone)
  expect_refused(plot(fit, "forest"), "kind must be one of")
})

test_that("a selection shows the winner's corrected interval beside the naive ones", {
  chosen <- policy_selection(small_episodes(), list(a = "tip", b = "none"), 0.7, n_repeats = 1)
  for (level in c(0.95, 0.8)) {
    expect_setequal(
      drawn(plot(chosen, level = level), "GeomLinerange")$xmin,
      c(confint(chosen, level = level)[, 1], selected_conf_int(chosen, level = level)$lower)
    )
  }
  expect_refused(plot(chosen, "path"), "no sequential path", "opeinf_not_available_error")
})

test_that("a table is drawn as a grid of its states, with close calls marked", {
  trial <- trial_with(late = day > 5, opened = ifelse(day > 5, 0, opened))
  table <- quick_fit(small_episodes(trial, state = c("mood", "late")))
  tiles <- drawn(plot(table, "policy"), "GeomText")
  expect_equal(tiles$x, as.numeric(table$policy$late))
  expect_equal(-tiles$y, as.numeric(table$policy$mood == "low"))
  expect_identical(tiles$label, paste0(predict(table), ifelse(table$policy$late, "?", "")))
})

test_that("a tree is drawn as a tree", {
  figure <- plot(quick_fit(policy_class = tree_class(1)), "policy")
  nodes <- drawn(figure, "GeomLabel")
  expect_identical(sub("\n.*", "", nodes$label[order(nodes$x)]), c("none", "mood = high?", "tip"))
  expect_equal(drawn(figure, "GeomSegment")$xend, c(0.5, 0.5))
  constant <- plot(quick_fit(policy_class = tree_class(0)), "policy")
  expect_identical(nrow(drawn(constant, "GeomLabel")), 1L)
})

test_that("a continuous policy is drawn at every logged state", {
  continuous <- save_value(small_episodes(features = "steps"), 0.7)
  logged <- small_trial()$steps[small_trial()$day < 10]
  expect_setequal(drawn(plot(continuous, "policy"), "GeomPoint")$x, logged)
})

test_that("a sensitivity table is drawn as medians over seeds", {
  table <- sensitivity(nsave, small_episodes(), list(gamma = c(0.3, 0.6)), n_repeats = 1)
  gains <- table[table$parameter == "improvement", ]
  medians <- as.vector(tapply(gains$lower, gains$gamma, median))
  expect_equal(drawn(plot(table), "GeomLinerange")$xmin, medians)
  expect_equal(drawn(plot(table[table$gamma == 0.6, ]), "GeomLinerange")$xmin, medians[2])
  expect_refused(plot(table, by = character()), "would share a line")
})
