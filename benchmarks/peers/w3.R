fit <- summary(lm(y ~ ., data.table::fread("W3.csv")))
print(fit)
cat("FIGURES", format(c(coef(fit)[, 1:2]), digits = 15), "\n")
