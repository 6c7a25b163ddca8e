options(contrasts = c("contr.sum", "contr.poly"))
d <- transform(read.csv("W2.csv"), a = factor(a), b = factor(b))
ss <- sapply(split(d, d$trial), function(one) {
  print(table <- drop1(lm(y ~ a * b, one), . ~ ., test = "F"))
  table[2:4, 2]
})
cat("FIGURES", format(c(ss), digits = 15), "\n")
