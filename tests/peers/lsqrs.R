# Reads the plans and tables in a folder, and writes R's figures: design, key, value.
suppressMessages({library(car); library(emmeans)})
options(contrasts = c("contr.sum", "contr.poly"))
folder <- commandArgs(TRUE)[1]
plans <- read.csv(file.path(folder, "plans.csv"))

for (i in seq_len(nrow(plans))) {
  plan <- plans[i, ]
  say <- function(keys, values) cat(sprintf("%d\t%s\t%.17g\n", plan$seed, keys, values), sep = "")
  rows <- read.csv(file.path(folder, paste0(plan$seed, ".csv")), stringsAsFactors = TRUE)
  if (!plan$weighted) rows$w <- 1
  model <- as.formula(paste("y ~", sub("x^2", "I(x^2)", plan$terms, fixed = TRUE)))
  fit <- lm(terms(model, keep.order = TRUE), rows, weights = w)
  names <- c(strsplit(plan$terms, " + ", fixed = TRUE)[[1]], "RESIDUAL")
  labels <- c(attr(terms(fit), "term.labels"), "Residuals")
  squares <- function(type, table) {
    table <- as.data.frame(table)[labels, ]
    defined <- !is.na(table$"Sum Sq")
    # For car, a:x contains a. For SAS and LSQRS it does not.
    if (type == 2 && "a:x" %in% names) defined[names == "a"] <- FALSE
    say(paste("ss", type, names)[defined], table$"Sum Sq"[defined])
    say(paste("df", type, names)[defined], table$Df[defined])
  }
  squares(1, anova(fit))
  squares(2, suppressMessages(Anova(fit, type = 2)))
  if (!anyNA(coef(fit))) squares(3, Anova(fit, type = 3))

  for (term in strsplit(plan$means, " ")[[1]]) {
    classes <- strsplit(term, ":")[[1]]
    means <- suppressMessages(emmeans(fit, classes))
    table <- as.data.frame(summary(means))
    levels <- do.call(paste, c(table[classes], sep = ":"))
    say(paste("mean", term, levels), table$emmean)
    say(paste("mean_se", term, levels), table$SE)
    pairs <- as.data.frame(summary(pairs(means, by = NULL, adjust = "tukey")))
    both <- combn(levels, 2)
    keys <- paste(term, pmin(both[1, ], both[2, ]), pmax(both[1, ], both[2, ]))
    say(paste("difference", keys), ifelse(both[1, ] < both[2, ], 1, -1) * pairs$estimate)
    say(paste("difference_se", keys), pairs$SE)
    # Where some pairs cannot be tested, the two count the family's means differently.
    if (!anyNA(pairs$estimate)) say(paste("tukey", keys), pairs$p.value)
  }
}
