# usage: Rscript frailty.R FILE
suppressMessages(library(survival))
springs <- data.table::fread(commandArgs(TRUE)[1], data.table = FALSE)
fit <- coxph(Surv(time, event) ~ load + frailty(batch), data = springs, ties = "breslow")
writeLines(sprintf("%.12g", c(fit$history[[1]]$theta, sqrt(fit$var[1, 1]), coef(fit)[["load"]])))
