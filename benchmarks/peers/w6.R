suppressMessages(library(lme4))
d <- read.csv("W6.csv", colClasses = c("factor", "factor", "factor", "numeric"))
fit <- lmer(y ~ site + (1 | site:rep) + (1 | gen) + (1 | gen:site), d)
parts <- as.data.frame(VarCorr(fit))
effects <- ranef(fit, condVar = FALSE)$gen[as.character(1:400), 1]
b <- fixef(fit)
cat("FIGURES", format(parts$vcov[match(c("site:rep", "gen", "gen:site", "Residual"), parts$grp)], digits = 12), "\n")
cat("FIGURES", format(b[1] + sum(b[-1]) / length(b) + effects, digits = 12), "\n")
