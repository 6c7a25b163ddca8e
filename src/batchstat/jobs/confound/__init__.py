"""CONFOUND: confounded factorials and lattices, after Blankenship (1964)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.confound import cards, layouts, statements

PROGRAM = Program(
    "CONFOUND",
    layouts.LAYOUTS,
    cards.ConfoundCards,
    statements.STATEMENTS,
    statements.read,
)
