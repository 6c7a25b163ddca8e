# TukeyHSD does not adjust means for lost plots, so this tests the pairs itself. It makes no letters.
d <- transform(read.csv("W12.csv"), block = factor(block), entry = factor(entry))
fit <- lm(y ~ 0 + entry + block, d, contrasts = list(block = "contr.sum"))
print(drop1(fit, test = "F"))
own <- seq_len(nlevels(d$entry))
means <- coef(fit)[own]
v <- vcov(fit)[own, own]
print(cbind(means, se = sqrt(diag(v))))
q <- abs(outer(means, means, "-")) / sqrt((outer(diag(v), diag(v), "+") - 2 * v) / 2)
differ <- lower.tri(q)
differ[differ] <- ptukey(q[differ], length(own), fit$df.residual, lower.tail = FALSE) < 0.05
cat("FIGURES", format(c(means, rowSums(differ) + colSums(differ)), digits = 15), "\n")
