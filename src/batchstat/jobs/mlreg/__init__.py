"""MLREG: multiple linear regression, after Miller and Cruise (1966)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.mlreg import statements
from batchstat.jobs.mlreg.cards import form

_TABLES = (
    "rows preparation coefficients summary anova coding coded_coefficients surface "
    "stationary_point axes direction path lack_of_fit=LACKOFFIT box_cox=BOXCOX "
    "box_cox_profile=BOXCOX predictions missing_predictions hypothesis_tests subsets levels "
    "column_means inverse fitted influence"
)
PROGRAM = Program(
    "MLREG",
    form.LAYOUTS,
    form.RegressionCards,
    statements.STATEMENTS,
    statements.read,
    _TABLES,
)
