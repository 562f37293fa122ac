# Gives the figures in test_lots_and_usage.py. Run it in sample_data.
library(survival)
chart <- read.csv("lots.csv"); d <- NULL
for (i in 1:12) {
  n <- as.numeric(chart[i, (2 + i):14]); k <- seq_along(n)
  d <- rbind(d, data.frame(lot = chart$lot[i], time = c(k, max(k)), event = c(k * 0 + 1, 0), n = c(n, chart$shipped[i] - sum(n))))
}
d <- d[rep(seq_len(nrow(d)), d$n), ]
test <- survdiff(Surv(time, event) ~ lot, d)
print(c(test$chisq, test$exp[9], 12 * pbinom(53, sum(d$event[d$time <= 4]), test$exp[9] / sum(d$event[d$time <= 4]), FALSE)), 9)
y <- with(d, Surv(ifelse(event == 1, ifelse(time == 1, NA, time - 1), time), ifelse(event == 1, time, NA), type = "interval2"))
fit <- survreg(y ~ 0 + I(d$lot == "L09"))
print(c(1 / fit$scale, exp(coef(fit)), exp(coef(fit)) * sqrt(diag(vcov(fit)))[1:2], fit$loglik[2]), 9)

cars <- merge(read.csv("car_sales.csv"), read.csv("car_claims.csv"), all.x = TRUE)
months <- function(end) as.numeric(as.Date(end) - as.Date(cars$sold)) / (365.25 / 12)
claim <- !is.na(cars$km); t <- months(cars$repaired)[claim]; u <- cars$km[claim] / t
ages <- table(pmin(months("2025-06-30")[!claim], 36))
loglik <- function(p) {
  scale <- function(u) exp(p[2]) * (u / 1400)^-p[3]
  Q <- function(a) integrate(function(z) {
    u <- 1400 * exp(0.5 * z)
    dnorm(z) * pweibull(pmin(a, 60000 / u), exp(p[1]), scale(u), FALSE)
  }, -8, 8, rel.tol = 1e-10, subdivisions = 1000)$value
  sum(dweibull(t, exp(p[1]), scale(u), TRUE) + dnorm(log(u), log(1400), 0.5, TRUE)) + sum(ages * log(sapply(as.numeric(names(ages)), Q)))
}
best <- optim(c(0.5, 4.5, 1), loglik, method = "BFGS", hessian = TRUE, control = list(fnscale = -100, reltol = 1e-12))
print(c(exp(best$par[1:2]), best$par[3], sqrt(solve(-best$hessian)[3, 3]), best$value), 8)
