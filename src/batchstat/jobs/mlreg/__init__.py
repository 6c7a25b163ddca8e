"""MLREG: multiple linear regression, after Miller and Cruise (1966)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.mlreg import cards, statements

PROGRAM = Program(
    "MLREG",
    cards.LAYOUTS,
    cards.RegressionCards,
    statements.STATEMENTS,
    statements.read,
)
