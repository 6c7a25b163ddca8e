fit <- summary(lm(y ~ ., data.table::fread(commandArgs(TRUE))))
print(fit)
cat("FIGURES", format(c(coef(fit)[, 1:2]), digits = 15), "\n")
