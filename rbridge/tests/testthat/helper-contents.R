# All that stored results give without Python. It may be sent to another session.
contents_in_r <- function(fit) {
  is_selection <- inherits(fit, "opeinf_selection")
  kinds <- c("intervals", "policy", "actions", if (!is_selection) "path")
  withr::local_pdf(NULL)
  for (kind in kinds) print(plot(fit, kind))
  # The fixtures record the columns of their day, and later ones come after those.
  table <- suppressWarnings(opeinf::tidy(fit, conf.level = 0.8), "opeinf_setup_warning")
  list(
    table = table[1:8], confint = confint(fit, level = 0.9),
    vcov = vcov(fit), glance = opeinf::glance(fit)[1:10], q = predict(fit, kind = "q"),
    summary = format(summary(fit)), diagnostics = unclass(opeinf::diagnostics(fit)),
    title = utils::capture.output(print(fit))[1], scores = fit$scores, by_repeat = fit$by_repeat,
    optimum = tryCatch(opeinf::optimum_interval(fit, 0.8), opeinf_error = conditionMessage),
    winner = if (is_selection) opeinf::selected_conf_int(fit)
  )
}

# What Python works out from them.
contents_by_python <- function(fit) {
  is_selection <- inherits(fit, "opeinf_selection")
  today <- data.frame(mood = "high", steps = c(-1, 1), free = TRUE, place = "work")
  list(
    table = summary(fit, level = 0.8)$coefficients, history = opeinf::score_history(fit),
    policies = opeinf::policy_history(fit), q = predict(fit, today, kind = "q"),
    winner = if (is_selection) opeinf::selected_conf_int(fit, "conditional", 0.8)
  )
}
