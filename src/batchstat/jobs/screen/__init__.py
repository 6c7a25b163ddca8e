"""SCREEN: screening many candidate factors in observational data, after Hardie (1963)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.screen import cards, statements

PROGRAM = Program(
    "SCREEN",
    cards.LAYOUTS,
    cards.ScreenCards,
    statements.STATEMENTS,
    statements.read,
    {"RESUME=YES": "with a parameter card alone, goes on from the tapes of a run that stopped"},
)
