# Base R has no least-squares means, so this does less than the others.
options(contrasts = c("contr.sum", "contr.poly"))
d <- transform(read.csv("W1.csv"), a = factor(a), b = factor(b))
fit <- aov(y ~ a * b, d)
print(table <- drop1(fit, . ~ ., test = "F"))
print(TukeyHSD(fit, "b"))
cat("FIGURES", format(table[2:4, 2], digits = 15), "\n")
