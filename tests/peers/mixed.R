# Prints seed, key and value for each trial in the folder. against_lme4.py has the other side.
suppressMessages({library(lme4); library(pbkrtest); library(multcomp)})
folder <- commandArgs(TRUE)[1]
plans <- read.csv(file.path(folder, "plans.csv"))
control <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-12),
                       check.conv.singular = "ignore", calc.derivs = FALSE)
for (i in seq_len(nrow(plans))) {
  plan <- plans[i, ]
  say <- function(key, value) cat(sprintf("%d\t%s\t%.12g\n", plan$seed, key, value), sep = "")
  d <- read.csv(file.path(folder, paste0(plan$seed, ".csv")))
  for (name in c("block", "a", "b")) d[[name]] <- factor(d[[name]])
  fixed <- strsplit(plan$fixed, " ")[[1]]
  random <- strsplit(plan$random, " ")[[1]]
  if (!plan$weighted) d$w <- 1
  model <- reformulate(c(fixed, sprintf("(1 | %s)", random)), "y")
  options(contrasts = c("contr.treatment", "contr.poly"))
  fit <- lmer(model, d, weights = w, control = control)
  parts <- as.data.frame(VarCorr(fit))
  say(paste("variance", sub("Residual", "RESIDUAL", parts$grp)), parts$vcov)
  say("log_likelihood", as.numeric(logLik(fit)))
  effects <- ranef(fit)[[random[1]]]
  say(paste("effect", rownames(effects)), effects[, 1])
  if (plan$weighted) next  # pbkrtest takes no account of weights

  options(contrasts = c("contr.sum", "contr.poly"))
  fit <- lmer(model, d, control = control, start = getME(fit, "theta"))  # or it may stick at 0
  x <- model.matrix(fit)
  labels <- attr(terms(reformulate(fixed)), "term.labels")
  for (term in seq_along(labels)) {
    test <- KRmodcomp(fit, diag(ncol(x))[attr(x, "assign") == term, , drop = FALSE])$test
    say(paste(c("f", "error_df"), labels[term]), c(test$stat[1], test$ddf[1]))
  }
  grid <- expand.grid(block = levels(d$block), a = levels(d$a), b = levels(d$b), x = mean(d$x))
  rows <- rowsum(model.matrix(reformulate(fixed), grid), grid[[plan$means]])
  rows <- rows / rows[, 1]
  adjusted <- vcovAdj(fit)
  for (level in rownames(rows)) {
    l <- rows[level, ]
    figures <- c(sum(l * fixef(fit)), sqrt(sum(l * (adjusted %*% l))), Lb_ddf(l, vcov(fit), adjusted))
    say(paste(c("mean", "se mean", "df mean"), level), figures)
  }
}

# Dunnett's test in one-way layouts. multcomp integrates with random numbers.
set.seed(1)
options(contrasts = c("contr.treatment", "contr.poly"))
for (seed in plans$seed[1:6]) {
  d <- read.csv(file.path(folder, paste0(seed, ".csv")))
  d$block <- factor(d$block)
  side <- c("two.sided", "greater", "less")[seed %% 3 + 1]
  family <- glht(lm(y ~ block, d), mcp(block = "Dunnett"), alternative = side)
  p <- summary(family, test = adjusted(maxpts = 1e6, abseps = 1e-6))$test$pvalues
  cat(sprintf("%d\tdunnett %s\t%.12g\n", seed, levels(d$block)[-1], p), sep = "")
}
