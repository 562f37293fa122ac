# Writes plant.csv (simulated) and from_r.json, the answers of R's survival package. Run in this folder.
library(survival)
set.seed(4)
n <- 90
plant <- data.frame(load = round(rnorm(n, 50, 10)), maker = sample(c("a", "b", "c"), n, TRUE), site = sample(1:2, n, TRUE),
                    batch = sample(1:25, n, TRUE), share = sample(c(0.5, 1, 2.5), n, TRUE), known = round(rnorm(n, 0, 0.3), 2),
                    copies = sample(1:3, n, TRUE))
life <- ceiling(rweibull(n, 1.8, 20 * exp(-0.03 * (plant$load - 50) + 0.4 * (plant$maker == "b"))))
watched <- sample(10:40, n, TRUE)
plant$time <- pmin(life, watched)
plant$event <- as.integer(life <= watched)
plant$start <- floor(plant$time * runif(n) * rbinom(n, 1, 0.4))
plant$from <- ifelse(plant$event == 1, 4 * floor((plant$time - 1) / 4), plant$time)
plant$to <- ifelse(plant$event == 1, plant$from + 4, NA)
write.csv(plant, "plant.csv", row.names = FALSE, quote = FALSE, na = "")

found <- list()
keep <- function(flags, ...) found[[flags]] <<- list(...)
setting <- data.frame(load = 55, maker = "b")
for (ties in c("efron", "breslow")) {
  cox <- function(flags) paste("cox -x load,maker --ties", ties, flags)
  fit <- coxph(Surv(start, time, event) ~ load + maker, plant, ties = ties)
  curve <- summary(survfit(fit, setting, conf.type = "log-log"), times = c(8, 20))
  keep(cox("--entry start --predict load=55,maker=b --at 8,20 --residuals"), coefficients.coef = coef(fit),
       coefficients.se = sqrt(diag(vcov(fit))), loglik = fit$loglik[2], loglik_null = fit$loglik[1], score_statistic = fit$score,
       concordance = fit$concordance[["concordance"]], predictions.survival = curve$surv, predictions.se = curve$std.err,
       predictions.lower = curve$lower, residuals.martingale = resid(fit), residuals.deviance = resid(fit, "deviance"),
       residuals.dfbeta.load = resid(fit, "dfbeta")[, 1], residuals.score.load = resid(fit, "score")[, 1])
  fit <- coxph(Surv(start, time, event) ~ load + maker + strata(site) + offset(known), plant, weights = share, cluster = batch, ties = ties)
  keep(cox("--entry start --strata site --offset known --weight share --cluster batch"), coefficients.coef = coef(fit),
       coefficients.se = sqrt(diag(vcov(fit))), coefficients.model_se = sqrt(diag(fit$naive.var)), loglik = fit$loglik[2],
       wald_statistic = fit$wald.test, concordance = fit$concordance[["concordance"]])
  fit <- coxph(Surv(time, event) ~ load + maker, plant[rep(1:n, plant$copies), ], ties = ties, robust = TRUE)
  keep(cox("--count copies --robust"), coefficients.coef = coef(fit), coefficients.se = sqrt(diag(vcov(fit))),
       concordance = fit$concordance[["concordance"]])
  fit <- coxph(Surv(time, event) ~ load + maker + strata(site), plant, ties = ties)
  for (scale in c("km", "identity", "log", "rank"))
    keep(cox(paste("--strata site --ph-time", scale)), ph_test.statistic = cox.zph(fit, transform = scale)$table[, "chisq"])
}
fit <- coxph(Surv(time, event) ~ ridge(load, known, theta = 30, scale = FALSE), plant)
keep("cox -x load,known --ridge 30", coefficients.coef = coef(fit), coefficients.se = sqrt(diag(fit$var)))
fit <- coxph(Surv(time, event) ~ known, plant)
base <- basehaz(fit, centered = FALSE)
keep("cox -x known --at 8,20", baseline.cum_hazard = approx(base$time, base$hazard, c(8, 20), "constant")$y)
for (dist in c("weibull", "exponential", "lognormal", "loglogistic")) {
  fit <- survreg(Surv(time, event) ~ log(load) + maker, plant, weights = copies, dist = dist)
  b10 <- predict(fit, setting, type = "uquantile", p = 0.1, se.fit = TRUE)
  keep(paste("aft -x log(load),maker --count copies --predict load=55,maker=b --quantiles 0.1 --dist", dist),
       coefficients.coef = coef(fit), coefficients.se = sqrt(diag(vcov(fit)))[1:4], sigma = fit$scale, loglik = fit$loglik[2],
       loglik_null = fit$loglik[1], quantiles.lower = exp(b10$fit - qnorm(0.975) * b10$se.fit))
  fit <- survreg(Surv(ifelse(from == 0, NA, from), to, type = "interval2") ~ load, plant, dist = dist)
  keep(paste("aft --lower from --upper to -x load --dist", dist), coefficients.coef = coef(fit),
       coefficients.se = sqrt(diag(vcov(fit)))[1:2], loglik = fit$loglik[2])
}
for (dist in c("lognormal", "normal", "gumbel")) {
  fit <- survreg(Surv(ifelse(from == 0, NA, from), to, type = "interval2") ~ 1, plant,
                 dist = c(lognormal = "lognormal", normal = "gaussian", gumbel = "extreme")[[dist]])
  keep(paste("life-fit --lower from --upper to --dist", dist), parameters.estimate = c(coef(fit), fit$scale),
       parameters.se = sqrt(diag(vcov(fit))) * c(1, fit$scale), loglik = fit$loglik[2])
}
for (band in c("log-log", "log", "plain")) {
  curve <- summary(survfit(Surv(start, time, event) ~ 1, plant, conf.type = band), times = c(8, 20, 30))
  keep(paste("km --entry start --at 8,20,30 --band", band), curve.survival = curve$surv, curve.se = curve$std.err,
       curve.lower = curve$lower, curve.upper = curve$upper, curve.at_risk = curve$n.risk, curve.failures = curve$n.event)
}
means <- summary(survfit(Surv(time, event) ~ maker, plant), rmean = 25)$table
keep("km --group maker --rmst 25", groups.rmst = means[, "rmean"], groups.rmst_se = means[, "se(rmean)"])
for (ctype in 1:2) {
  curve <- summary(survfit(Surv(time, event) ~ 1, plant, ctype = ctype), times = c(8, 20))
  keep(paste("nelson-aalen --at 8,20 --ties", c("pooled", "split")[ctype]), curve.cum_hazard = curve$cumhaz, curve.se = curve$std.chaz)
}
for (rho in 0:1)
  keep(paste0("logrank --group maker --strata site --test fh:", rho, ",0"),
       statistic = survdiff(Surv(time, event) ~ maker + strata(site), plant, rho = rho)$chisq)

numbers <- function(values) paste0("[", paste(sprintf("%.12g", values), collapse = ", "), "]")
case <- function(values) paste0("{", paste0('"', names(values), '": ', sapply(values, numbers), collapse = ", "), "}")
writeLines(c(sprintf('{"source": "R survival %s", "cases": {', packageVersion("survival")),
             paste0('"', names(found), '": ', sapply(found, case), collapse = ",\n"), "}}"), "from_r.json")
