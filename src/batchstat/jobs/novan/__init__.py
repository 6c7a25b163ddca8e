"""NOVAN: complete factorials by single degrees of freedom, after Miller and Cruise (1966)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.novan import cards, statements

PROGRAM = Program(
    "NOVAN",
    cards.LAYOUTS,
    cards.FactorialCards,
    statements.STATEMENTS,
    statements.read,
    {"TENSORS=TAPEn": "takes the tensors from a tape that CURVLN punched, and not from cards"},
)
