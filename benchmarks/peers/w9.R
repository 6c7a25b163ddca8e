d <- data.table::fread(commandArgs(TRUE))
fit <- summary(lm(y ~ log(x1) + log(x2), d[x1 > 0 & x2 > 0]))
print(fit)
cat("FIGURES", format(c(coef(fit)[, 1:2]), digits = 15), "\n")
