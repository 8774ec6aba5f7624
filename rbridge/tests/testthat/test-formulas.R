needs_python()

trial <- trial_with(sent = as.integer(message == "tip"), late = day > 5)
binary <- small_episodes(trial, action = "sent")
continuous <- small_episodes(trial, features = "steps")

test_that("a formula names the reward, the action and the state, wherever it stands", {
  expected <- coef(quick_fit(small_episodes(trial, state = c("mood", "late"))))
  model <- opened ~ message | mood + late
  for (data in list(
    episodes(trial, model, id = "id", time = "day"),
    episodes(trial, "id", "day", formula = model),
    episodes(model, data = trial, id = "id", time = "day"),
    episodes(data = trial, formula = model, id = "id", time = "day")
  )) {
    expect_identical(coef(quick_fit(data)), expected)
  }
  read <- function(model, ...) episodes(trial, model, id = "id", time = "day", ...)
  expect_identical(
    quick_value("tip", read(opened ~ message | mood + steps, features = "steps")),
    quick_value("tip", continuous)
  )
  expect_refused(read(~ message | mood), "needs a reward and an action")
  expect_refused(read(opened ~ message + mood), "the state after a bar")
  expect_refused(read(opened ~ message | mood * late), "joined by +")
  expect_refused(read(log(opened) ~ message | mood), "Add a column")
  expect_refused(read(opened ~ message | mod), "Did you mean 'mood'?")
  expect_refused(read(model, reward = "opened"), "Drop those arguments")
  expect_refused(episodes(trial, model, "id", "day"), "name id and time")
})

test_that("a formula is the policy that its table is", {
  expected <- quick_value(c(high = "none", low = "tip"))
  target <- "low"
  expect_identical(quick_value(~ ifelse(mood == target, "tip", "none")), expected)
  expect_identical(quick_value(~ mood == "low", binary), expected)
  expect_identical(quick_value(~ cbind(none = mood != "low", tip = mood == "low") + 0), expected)
  expect_identical(quick_value(~"tip"), quick_value("tip"))
  expect_identical(
    quick_value(~ ifelse(steps < 1, "tip", "none"), continuous),
    quick_value(function(s) ifelse(s$steps < 1, "tip", "none"), continuous)
  )
})

test_that("a condition treats where it holds, and only where there is a choice", {
  marked <- trial_with(free = day %% 3 > 0, message = ifelse(day %% 3 > 0, message, "none"))
  data <- small_episodes(marked, available = "free", default_action = "none")
  expected <- quick_value(function(mood) if (mood == "low") "tip" else "none", data)
  expect_identical(quick_value(~ mood == "low", data), expected)
  expect_identical(quick_value(function(s) if (s$mood == "low") "tip" else "none", data), expected)
  expect_refused(quick_value(~ mood == "low"), "as in ~ ifelse(condition, 'tip', 'none')")
})

test_that("formulas serve among candidates, in grids and for a known MDP", {
  rules <- list(low = ~ mood == "low", high = ~ mood == "high")
  tables <- list(low = c(high = 0L, low = 1L), high = c(high = 1L, low = 0L))
  select <- function(policies) coef(policy_selection(binary, policies, 0.7, n_repeats = 1))
  expect_identical(select(rules), select(tables))
  vary <- function(policies, ...) {
    grid <- list(policy = policies)
    sensitivity(policy_value, binary, grid, gamma = 0.7, n_repeats = 1, seeds = 0, ...)$estimate
  }
  expect_identical(vary(rules), vary(tables))
  expect_refused(vary(rules, n_jobs = 2), "nor can a formula")
  mdp <- mdp_design("rare_rewards")
  expect_identical(mdp_value(mdp, ~"new"), mdp_value(mdp, "new"))
})

test_that("a baseline may be a formula or a function, in any estimator and with a horizon", {
  forms <- list(c(high = 0L, low = 1L), ~ mood == "low", function(s) as.integer(s$mood == "low"))
  for (fit_with in list(
    function(rule) quick_fit(binary, baseline = rule),
    function(rule) policy_value(binary, 1L, 1, horizon = 2, n_repeats = 1, baseline = rule),
    function(rule) policy_selection(binary, list(a = 1L), 0.7, n_repeats = 1, baseline = rule)
  )) {
    found <- lapply(forms, function(rule) coef(fit_with(rule)))
    expect_identical(found[2:3], found[c(1, 1)])
    expect_true("baseline" %in% names(found[[1]]))
  }
  expect_identical(
    quick_value("tip", continuous, baseline = ~ ifelse(steps < 1, "tip", "none")),
    quick_value("tip", continuous, baseline = function(s) ifelse(s$steps < 1, "tip", "none"))
  )
})

test_that("a formula that is no rule of one state is refused", {
  refused <- function(rule, text) expect_refused(quick_value(rule, continuous), text)
  refused(~ ifelse(steps > median(steps), "tip", "none"), "Write numbers in place of mean()")
  refused(~ ifelse(steps[1] > 0 & mood == "low", "tip", "none"), "one answer")
  refused(~ if (steps > 0) "tip" else "none", "use ifelse()")
  refused(~ ifelse(steps > limit, "tip", "none"), "'mood', 'steps'")
  refused(message ~ steps > 0, "nothing before the ~")
  day <- 3
  refused(~ ifelse(day > 2, "tip", "none"), "uses none of the state's columns")
})

test_that("a formula as a basis keeps its levels and knots for every set of states", {
  value <- function(basis) quick_value("tip", continuous, learner = linear_learner(basis))
  by_hand <- function(s) cbind(s$mood == "low", s$steps, s$steps * (s$mood == "low"))
  expect_equal(value(~ mood * steps), value(by_hand), tolerance = 1e-10)
  spline <- ~ mood + splines::ns(steps, knots = 0, Boundary.knots = c(-2, 2))
  placed <- function(s) {
    cbind(s$mood == "low", splines::ns(s$steps, knots = 0, Boundary.knots = c(-2, 2)))
  }
  expect_equal(value(spline), value(placed), tolerance = 1e-10)
  unbent <- function(basis) {
    quick_value("tip", continuous, learner = linear_learner(basis, ridge = 0))
  }
  expect_equal(unbent(~ poly(steps, 2)), unbent(~ steps + I(steps^2)), tolerance = 1e-4)
  gain <- function(basis) {
    tailoring_gain(continuous, 0.7, learner = linear_learner(basis), n_repeats = 1)
  }
  expect_equal(gain(~ mood * steps), gain(by_hand), tolerance = 1e-8)
  expect_refused(value(~ I(steps - mean(steps))), "from that state alone")
  expect_refused(value(~1), "names no column")
  expect_refused(linear_learner(opened ~ steps), "nothing before the ~")
})

test_that("a function reads a state of one column by its name, or as a bare value", {
  expected <- quick_value(~ mood == "low", binary)
  mood <- "high" # must not be mistaken for the state's
  is_low <- function(state) state$mood == "low"
  for (rule in list(
    function(s) if (s$mood == "low") 1 else 0,
    function(s) as.integer(s[["mood"]] == "low"),
    function(s) as.integer(s["mood"] %in% "low"),
    function(s) with(s, as.integer(mood == "low")),
    function(s) as.integer(is_low(s)),
    function(s) if (s == "low") 1 else 0,
    function(s) if (identical(s, "low")) 1 else 0,
    function(s) switch(s, low = 1, high = 0),
    function(s) c(high = 0, low = 1)[[s]],
    function(s) {
      s <- list(low = list(mood = 1), high = list(mood = 0))[[s]]
      s$mood
    }
  )) {
    expect_identical(quick_value(rule, binary), expected)
  }
  expect_error(quick_value(function(s) stop("mine ", s), binary), "^mine high$")
  expect_error(quick_value(function(s) stop("mine ", s$mood), binary), "^mine high$")
})

test_that("a formula or a model in the wrong place is told what belongs there", {
  model <- stats::lm(opened ~ mood, trial)
  expect_refused(nsave(opened ~ sent | mood, data = trial, gamma = 0.7), "Build the data first")
  expect_refused(nsave(opened ~ sent | mood, trial, gamma = 0.7), "Build the data first")
  expect_refused(nsave(model, 0.7), "Build the data first")
  for (learner in list(~mood, model, stats::lm)) {
    expect_refused(quick_fit(learner = learner), "linear_learner(~ u + v)")
    expect_refused(regressor_learner(learner), "linear_learner(~ u + v)")
  }
  expect_refused(linear_learner(model), "linear_learner(~ u + v)")
  expect_refused(quick_value(model), "predict(model, s)")
  expect_refused(quick_fit(start = ~mood), "start cannot be a formula")
  for (behavior in list(sent ~ mood, model)) {
    expect_refused(small_episodes(behavior = behavior), "put the fitted probabilities in a column")
  }
})
