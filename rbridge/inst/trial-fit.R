# install_opeinf() runs this in a new session, to prove an installation and compile its kernels.
setwd(tempdir()) # in a checkout, Python would import its files in place of the installed ones
data <- opeinf::mdp_sample(opeinf::mdp_design("unique"), n_episodes = 40, length = 10)
fit <- opeinf::nsave(data, gamma = 0.7, n_repeats = 1)
stopifnot(is.finite(stats::confint(fit)))
invisible(opeinf:::python("warm_cache", list()))
