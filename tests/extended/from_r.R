# Writes yard.csv (simulated: late entry, counts, ties) and from_r.json. Run in this folder: Rscript from_r.R
suppressMessages(library(survival))
set.seed(3)
n <- 120
yard <- data.frame(lot = rep(1:30, 4), a = rbinom(n, 1, 0.5), b = round(rnorm(n), 2), s = sample(0:20, n, TRUE))
life <- 20 * (rexp(n) / exp(0.7 * yard$a + 0.4 * yard$b) / rgamma(30, 2, 2)[yard$lot])^(1 / 1.3)
yard <- transform(yard, time = ceiling(pmin(life, 35)), event = as.integer(life <= 35), count = sample(1:3, n, TRUE))
yard$entry <- floor(yard$time * runif(n) * rbinom(n, 1, 0.4))
write.csv(yard, "yard.csv", row.names = FALSE, quote = FALSE)

units <- yard[rep(1:n, yard$count), ]
units$id <- seq_len(nrow(units))
kernel <- function(u) pmax(0.75 * (1 - u^2), 0)
cox <- function(formula, rows, ...) coxph(formula, rows, ties = "breslow", ...)
both <- function(fit, terms = TRUE) unname(c(coef(fit)[terms], sqrt(diag(vcov(fit)))[terms]))
plain <- Surv(entry, time, event) ~ a + b
out <- list()

pieces <- survSplit(Surv(entry, time, event) ~ ., units, cut = c(8, 15), episode = "k")
out$breaks <- both(coxph(Surv(entry, time, event) ~ I(a * (k == 1)) + I(a * (k == 2)) + I(a * (k == 3)) + b, pieces))

steps <- survSplit(Surv(entry, time, event) ~ ., units, cut = 1:35)
steps$w <- kernel((steps$time - 10) / 8)
out$along_age <- both(coxph(plain, steps[steps$w > 0, ], ties = "breslow", weights = w, cluster = id))
units$w <- kernel((units$s - 10) / 8)
out$along_column <- both(coxph(plain, units[units$w > 0, ], ties = "breslow", weights = w, cluster = id))
out$kernel_defaults <- unname(c(2.34 * sd(units$s) * nrow(units)^-0.2, quantile(units$s, 1:9 / 10)))

calendar <- function(failures) both(clogit(case ~ a + b + offset(log(k)) + strata(set), do.call(rbind, lapply(failures, function(i) {
  set <- transform(units, k = kernel((s - s[i]) / 5), case = id == i, set = i)
  set[set$k > 0 & set$entry < units$time[i] & set$time >= units$time[i], ]
})), method = "breslow"))
out$calendar <- calendar(which(units$event == 1))
out$calendar_trimmed <- calendar(which(units$event == 1 & units$s >= min(units$s) + 5 & units$s <= max(units$s) - 5))

tight <- coxph.control(eps = 1e-11, iter.max = 200, outer.max = 50)
out$frailty <- unname(coef(cox(update(plain, ~ . + frailty(lot, theta = 0.6, sparse = FALSE)), units, control = tight))[1:2])

out$discrete_constant <- both(glm(event ~ a + b, binomial, steps, epsilon = 1e-13), 2:3)
out$discrete_free <- both(glm(event ~ a + b + factor(time), binomial, steps[steps$time %in% units$time[units$event == 1], ], epsilon = 1e-13), 2:3)

lines <- sprintf('"%s": [%s]', names(out), sapply(out, function(x) paste(sprintf("%.12g", x), collapse = ", ")))
source <- sprintf('"source": "R %s, survival %s"', getRversion(), packageVersion("survival"))
writeLines(c("{", paste(c(source, lines), collapse = ",\n"), "}"), "from_r.json")
