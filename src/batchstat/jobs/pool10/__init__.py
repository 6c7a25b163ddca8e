"""POOL10: choosing a model for a two-level factorial by chain pooling, after Holms (1982)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.pool10 import statements
from batchstat.jobs.pool10.cards import form

_TABLES = (
    "rows preparation lost_run equations effects margins=EFFECTS models kept coefficients summary "
    "curvature chain strategies design layout partial_aliases factors runs"
)
PROGRAM = Program(
    "POOL10",
    form.LAYOUTS,
    form.PoolingCards,
    statements.STATEMENTS,
    statements.read,
    _TABLES,
    {"LEGACY=YES": "brings back the two faults of the 1982 program"},
)
