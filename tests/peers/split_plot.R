# Figures for tests/jobs/lsqrs/test_error_terms.py, from emmeans and dense projections.
# Rscript tests/peers/split_plot.R examples/decks/lsqrs-oats.csv
library(emmeans)
options(contrasts = c("contr.sum", "contr.poly"), digits = 12)
d <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
d$nitrogen <- factor(d$nitrogen)
d <- d[-which(d$variety == "Victory")[c(1, 2, 3, 6, 11, 12)], ]
fit <- lm(yield ~ block * variety + variety * nitrogen, d)
x <- model.matrix(fit)
own <- attr(x, "assign") == match("block:variety", attr(terms(fit), "term.labels"))
hat <- function(x) x %*% solve(crossprod(x), t(x))
q <- hat(x) - hat(x[, !own])
z <- model.matrix(~ 0 + block:variety, d)
k <- sum(diag(t(z) %*% q %*% z)) / sum(own)
upper <- drop(d$yield %*% q %*% d$yield) / sum(own)
lower <- summary(fit)$sigma^2
cells <- emmeans(fit, ~ nitrogen * variety)@linfct
show <- function(name, l) {
  w <- drop(l %*% solve(crossprod(x), t(x)))
  part <- sum((w %*% z)^2) / k
  parts <- c(part * upper, (sum(w^2) - part) * lower)
  df <- sum(parts)^2 / sum(parts^2 / c(sum(own), fit$df.residual))
  cat(name, sum(w * d$yield), "se", sqrt(sum(parts)), "df", df, "whole-plot share", part / sum(w^2),
      "se from that error alone", sqrt(sum(w^2) * upper), "\n")
}
cat("k", k, "\n")
show("Golden.rain less Victory at 0", cells[1, ] - cells[9, ])
show("Victory at 0", cells[9, ])
show("Golden.rain less Marvellous", colMeans(cells[1:4, ] - cells[5:8, ]))
show("Golden.rain less Victory", colMeans(cells[1:4, ] - cells[9:12, ]))
