"""LSQRS: least-squares analysis of unbalanced data, after Marasinghe (1977)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.lsqrs import statements
from batchstat.jobs.lsqrs.cards import form, parameter_cards

_TABLES = (
    "rows preparation anova anova_type1 anova_type2 summary components random_tests=TESTS means "
    "original_means pairs blups heritability contrasts hypotheses parameters "
    "lack_of_fit=LACKOFFIT box_cox=BOXCOX box_cox_profile=BOXCOX predictions missing_predictions "
    "hypothesis_tests levels subclasses variables fitted"
)
PROGRAM = Program(
    "LSQRS",
    (*parameter_cards.LAYOUTS, *form.LAYOUTS),
    form.LeastSquaresCards,
    statements.STATEMENTS,
    statements.read,
    _TABLES,
)
