needs_python()

trial <- many_columns()
trial$site <- paste0("s", trial$id %% 20)
trial$free <- trial$day %% 5 != 0
trial$message[!trial$free] <- "none"
trial$seen <- as.Date("2024-01-01") + trial$day
trial$lower <- trial$id > 20
data <- episodes(
  trial, "id", "day", "mood", "message", "opened",
  treatment_probability = 0.5, available = "free", default_action = "none", cluster = "site",
  covariates = c("place", "steps", "region", "before", "seen", "lower"), last_row = "decision",
  simulated = TRUE
)
effect <- function(...) {
  withCallingHandlers(
    policy_value(data, "tip", horizon = 1, baseline = "none", among = "free", n_repeats = 1, ...),
    opeinf_coverage_warning = function(ignored) invokeRestart("muffleWarning")
  )
}
fit <- effect(subgroups = ~ mood + lower, moderators = ~ day + mood, later_outcomes = 1)

test_that("the tables and their tests are Python's, at any level", {
  for (table in c("subgroups", "moderation", "outcomes")) {
    theirs <- ask("results", fit, name = "to_frame", alpha = 0.2, table = table)
    ours <- as.data.frame(fit, level = 0.8, table = table)
    numbers <- c("estimate", "std_error", "statistic", "p_value", "lower", "upper", "lower_bound")
    expect_equal(ours[numbers], theirs[numbers])
  }
  groups <- tidy(fit, table = "subgroups")
  expect_identical(names(groups)[1:4], c("mood", "lower_label", "term", "estimate"))
  gains <- groups[groups$term == "improvement", ]
  expect_equal(stats::weighted.mean(gains$estimate, gains$decisions), coef(fit)[["improvement"]])
  test <- wald_test(fit, "subgroups")
  expect_identical(test$df, 3L)
  expect_equal(tidy(test)$p.value, stats::pf(test$statistic, 3, test$df_denom, lower.tail = FALSE))
  expect_output(print(test), "improvements are equal: F(3, ", fixed = TRUE)
  expect_output(print(fit), "40 episodes in 20 clusters, horizon 1, 1 later outcome, among free")
})

test_that("a formula is R's own, with its names, contrasts and constants", {
  cut <- 4
  own <- effect(moderators = ~ poly(day, 2) + region + place + I(steps > cut / 8))
  expected <- ~ poly(day, 2) + region + place + I(steps > cut / 8)
  terms <- colnames(stats::model.matrix(expected, trial))
  expect_identical(tidy(own, table = "moderation")$term, terms)
  theirs <- effect(moderators = "day + I(day**2) + region + place + I(steps > 0.5)")
  expect_equal(wald_test(own, "moderation"), wald_test(theirs, "moderation"), tolerance = 0.02)
  curves <- lapply(list(own, theirs), function(x) x$further$estimates$moderation$details$curve)
  expect_equal(curves[[1]]$points$estimate, curves[[2]]$points$estimate)
  slope <- function(...) tidy(effect(...), table = "moderation")$estimate[2]
  expect_equal(slope(moderators = ~seen), slope(moderators = "day"))
})

test_that("the log link's intercept is the log of the ratio", {
  logged <- effect(moderators = ~1, link = "log")
  relative <- tidy(logged, table = "moderation", exponentiate = TRUE)
  expect_equal(relative$estimate, ratio(logged)[["estimate"]])
  expect_refused(plot(logged, "moderation"), "intercept alone", "opeinf_not_available_error")
  expect_refused(wald_test(logged, "moderation"), "only one", "opeinf_not_available_error")
})

test_that("mistakes are refused in R's words", {
  workspace <- seq_len(320)
  expect_refused(effect(moderators = ~ day + workspace), "names 'workspace', which is not the time")
  expect_refused(effect(moderators = ~ I(day * workspace)), "names 'workspace'")
  expect_refused(effect(moderators = ~before), "'before', given as moderators, is blank")
  expect_refused(effect(moderators = ~ day + I(2 * day)), "collinear: 'I(2 * day)'")
  expect_refused(effect(moderators = opened ~ day), "nothing before the ~")
  expect_refused(effect(subgroups = ~ day > 3), "takes the names of columns")
  expect_refused(effect(subgroups = "dya"), "give it to episodes() as one of the covariates")
  expect_refused(tidy(fit, table = "groups"), "table must be one of")
  expect_refused(tidy(fit, table = "pairwise"), "policy_selection()", "opeinf_not_available_error")
})

test_that("both plots draw the tables' numbers", {
  forest <- ggplot2::autoplot(fit, "subgroups", level = 0.9)$data
  groups <- tidy(fit, conf.level = 0.9, table = "subgroups")
  lower <- c(groups$conf.low[groups$term == "improvement"], confint(fit, 3, 0.9)[1])
  expect_equal(forest$lower, lower)
  figure <- plot(fit, "moderation")
  beta <- tidy(fit, table = "moderation")$estimate
  line <- with(figure$data, beta[1] + beta[2] * along + beta[3] * (line == "low"))
  expect_equal(figure$data$estimate, line)
  expect_s3_class(ggplot2::ggplot_build(figure), "ggplot_built")
})

test_that("a selection has its pairs, and everything is saved whole", {
  arms <- list(none = "none", tip = "tip", low = ~ mood == "low")
  selection <- policy_selection(data, arms, horizon = 1, n_repeats = 1)
  pairs <- tidy(selection, table = "pairwise")
  expect_identical(paste(pairs$policy, pairs$versus), c("none tip", "none low", "tip low"))
  expect_true(all(pairs$simultaneous.low < pairs$conf.low))
  expect_true(all(tidy(selection, conf.level = 0.8, table = "pairwise")$conf.low > pairs$conf.low))
  expect_identical(wald_test(selection, "pairwise")$df, 2L)

  path <- withr::local_tempfile(fileext = ".json")
  save_results(fit, path)
  expect_equal(load_results(path)$further, fit$further)
  read <- function(fit, selection) {
    tables <- lapply(c("subgroups", "moderation", "outcomes"), function(t) tidy(fit, table = t))
    list(tables, tidy(selection, table = "pairwise"), wald_test(selection, "pairwise"))
  }
  stored <- unserialize(serialize(list(fit, selection), NULL))
  stored <- lapply(stored, function(x) replace(x, "document", list(NULL))) # Python would need it.
  expect_identical(do.call(read, stored), read(fit, selection))
})
