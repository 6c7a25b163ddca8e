d <- transform(read.csv("W11.csv"), block = factor(block), entry = factor(entry))
results <- lapply(names(d)[-(1:2)], function(response) {
  fit <- aov(reformulate(c("block", "entry"), response), d)
  print(table <- summary(fit))
  print(tukey <- TukeyHSD(fit, "entry"))
  list(f = table[[1]][2, "F value"], p = tukey$entry[, "p adj"])
})
cat("FIGURES", format(c(sapply(results, `[[`, "f"), results[[1]]$p), digits = 15), "\n")
