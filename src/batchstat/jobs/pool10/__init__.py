"""POOL10: choosing a model for a two-level factorial by chain pooling, after Holms (1982)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.pool10 import cards, statements

PROGRAM = Program(
    "POOL10",
    cards.LAYOUTS,
    cards.PoolingCards,
    statements.STATEMENTS,
    statements.read,
    {"LEGACY=YES": "brings back the two faults of the 1982 program"},
)
