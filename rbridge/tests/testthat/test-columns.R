needs_python()

usual <- coef(quick_fit())
same_answer <- function(trial, ...) {
  testthat::expect_identical(coef(quick_fit(small_episodes(trial, ...))), usual)
}

test_that("an NA of any type is reported as missing, with its column, episode and cure", {
  types <- list(
    integer = function(x) as.integer(factor(x)), double = function(x) as.double(factor(x)),
    logical = function(x) x == x[1], character = as.character, factor = factor,
    integer64 = function(x) bit64::as.integer64(as.integer(factor(x)))
  )
  for (column in c("mood", "message", "opened")) {
    for (type in types) {
      trial <- small_trial()
      trial[[column]] <- type(trial[[column]])
      if (column == "opened" && is.factor(trial$opened)) trial$opened <- factor(trial$opened, 0:1)
      trial[[column]][13] <- NA
      text <- paste0("Column '", column, "' has 1 missing value (episode 2 at time 3). Fill them")
      expect_refused(small_episodes(trial), text)
    }
  }
})

test_that("an NA is missing as a level, an id, a date, a flag and a declared code", {
  blank <- function(x) replace(x, 13, NA)
  expect_refused(small_episodes(trial_with(mood = addNA(blank(mood)))), "1 missing value")
  expect_refused(small_episodes(trial_with(id = blank(id))), "Column 'id' is missing in 1 row")
  expect_refused(small_episodes(trial_with(day = blank(.Date(day)))), "'day' is missing in 1 row")
  expect_refused(
    small_episodes(trial_with(end = blank(day == 10)), terminal = "end"), "'end' has 1 missing"
  )
  refused <- trial_with(opened = haven::labelled_spss(replace(opened, 13, 99L), na_values = 99L))
  expect_refused(small_episodes(refused), "'opened' has 1 missing value")
})

test_that("a missing value is left out, not read, when gaps are split", {
  split <- function(trial) {
    testthat::expect_warning(
      data <- small_episodes(trial, gaps = "split"),
      class = "opeinf_data_warning"
    )
    data
  }
  flags <- split(trial_with(mood = replace(mood == "low", 13, NA)))
  texts <- split(trial_with(mood = replace(mood, 13, NA)))
  expect_identical(flags$state_labels, c(FALSE, TRUE))
  expect_identical(texts$state_labels, c("high", "low"))
  expect_identical(texts$n_transitions, 358L)
  expect_identical(coef(quick_fit(flags)), coef(quick_fit(texts)))
})

test_that("the text NA is a label", {
  data <- small_episodes(trial_with(mood = sub("high", "NA", mood)))
  expect_identical(data$state_labels, c("NA", "low"))
  expect_false(anyNA(data$state_labels))
})

test_that("non-ASCII labels and column names come back unchanged", {
  moods <- c(high = "m\u00fcde", low = "\u7720\u3044")
  messages <- c(none = "\u00e9t\u00e9", tip = "\U0001F514")
  trial <- trial_with(message = unname(messages[message]), id = paste0("\u0416", 100 + id))
  trial[["Gef\u00fchl"]] <- factor(moods[trial$mood], moods)
  data <- small_episodes(trial, state = "Gef\u00fchl")
  fit <- quick_fit(data)
  expect_identical(coef(fit), usual)
  expect_named(fit$policy, c("Gef\u00fchl", unname(messages)))
  expect_identical(as.character(fit$policy[[1]]), unname(moods))
  expect_identical(fit$scores$id, unique(trial$id))
  expect_identical(predict(fit, trial[1:20, ]), unname(messages[c("none", "tip")])[trial[1:20, 7]])
  expect_refused(policy_value(data, "\u00f1", 0.7), "'\u00f1'")
})

test_that("Latin-1 text is read, and text in no known encoding is refused", {
  latin <- trial_with(mood = iconv(sub("low", "m\u00fcde", mood), "UTF-8", "latin1"))
  expect_identical(small_episodes(latin)$state_labels, c("high", "m\u00fcde"))
  Encoding(latin$mood) <- "unknown"
  expect_refused(small_episodes(latin), "Column 'mood' has the text 'm\\xfcde'")
})

test_that("tibbles, grouped tibbles, lists and shuffled rows give the same answer", {
  trial <- small_trial()
  same_answer(tibble::as_tibble(trial))
  same_answer(dplyr::group_by(trial, id, mood))
  same_answer(as.list(trial))
  same_answer(trial[400:1, ])
  same_answer(trial_with(notes = as.list(day), z = complex(400)))
})

test_that("factors, logicals, dates and labelled columns give the same answer", {
  same_answer(trial_with(mood = factor(mood, c("unused", "high", "low")), opened = opened == 1))
  same_answer(trial_with(day = as.Date("2024-02-25") + day))
  same_answer(trial_with(day = format(as.Date("2024-02-25") + day, "%d/%m/%Y")))
  same_answer(trial_with(day = as.POSIXct(format(as.Date("2024-03-25") + day), "Europe/London")))
  same_answer(trial_with(day = .POSIXct(day * 21600, "UTC")), time_step = as.difftime("6:00:00"))
  labelled <- trial_with(
    mood = haven::labelled(as.double(mood == "low"), c(high = 0, low = 1)),
    opened = haven::labelled(opened, c(no = 0L, yes = 1L))
  )
  same_answer(labelled)
  expect_identical(small_episodes(labelled)$state_labels, c("high", "low"))
})

test_that("labels keep their type, and a factor its order", {
  labels_of <- function(trial) small_episodes(trial)$state_labels
  expect_identical(labels_of(trial_with(mood = factor(mood, c("low", "high")))), c("low", "high"))
  expect_identical(labels_of(trial_with(mood = 10L * (mood == "low"))), c(0L, 10L))
  expect_identical(labels_of(trial_with(mood = .Date(mood == "low") + 1)), .Date(c(1, 2)))
  large <- trial_with(id = bit64::as.integer64("9007199254740992") + id)
  expect_identical(quick_fit(small_episodes(large))$scores$id[1], "9007199254740993")
})

test_that("columns that cannot be used are refused by name", {
  trial <- small_trial()
  expect_refused(small_episodes(trial_with(mood = as.list(mood))), "Column 'mood' must hold")
  expect_refused(small_episodes(state = "mod"), "Did you mean 'mood'?")
  expect_refused(small_episodes(state = "steps"), "Give it as features")
  expect_refused(small_episodes(state = trial$mood), "in quotes, and not its values")
  expect_refused(episodes(trial, "id", "day", mood, "message", "opened"), "in quotes: \"mood\"")
  expect_refused(episodes(trial, "id", "day", "mood"), "Give action")
  expect_refused(small_episodes(as.matrix(trial)), "must be a data frame")
  expect_refused(drinkless_episodes(trial), "the columns found are c('id', 'day', 'mood',")
})
