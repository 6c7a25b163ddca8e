import pandas as pd
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

fit = ols("y ~ C(block, Sum) + C(variety, Sum) * C(site, Sum)", pd.read_csv("W5.csv")).fit()
table = anova_lm(fit, typ=3)
print(table)
print("FIGURES", *table["F"].iloc[1:5])
