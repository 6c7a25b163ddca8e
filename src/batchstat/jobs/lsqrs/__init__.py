"""LSQRS: least-squares analysis of unbalanced data, after Marasinghe (1977)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.lsqrs import cards, parameter_cards, statements

PROGRAM = Program(
    "LSQRS",
    (*parameter_cards.LAYOUTS, *cards.LAYOUTS),
    cards.LeastSquaresCards,
    statements.STATEMENTS,
    statements.read,
)
