#' The size of a micro-randomized trial
#'
#' The participants that are needed to detect an effect on the next outcome. One participant's
#' estimate has the variance
#' `noise_sd^2 / (decisions * availability * probability * (1 - probability)) + effect_sd^2`.
#' More decisions shrink only the first term. The answer is the smallest number at which the
#' two-sided t test has the power.
#'
#' @param effect The mean effect of treating, among the available decisions, in the outcome's units.
#' @param decisions The decisions of each participant. For dropout or missing outcomes, give the
#'   mean number that have an outcome.
#' @param probability The probability of treatment at an available decision.
#' @param availability The share of the decisions that are available.
#' @param effect_sd The standard deviation of the effect between participants.
#' @param noise_sd The standard deviation of the outcome, beyond what the covariates explain.
#' @param power,alpha The power, and the two-sided level of the test.
#' @return An integer. The estimators need at least 10, and [nsave()] 20, whatever this says.
#' @examplesIf opeinf_available()
#' sample_size(0.1, decisions = 60, effect_sd = 0.2)
#' @export
sample_size <- function(effect, decisions, probability = 0.5, availability = 1, effect_sd = 0,
                        noise_sd = 1, power = 0.8, alpha = 0.05) {
  as.integer(python("public", c(name = "sample_size", own_arguments())))
}
