"""PLAN: the randomised run sheet of an experiment, and the deck that will analyse it."""

from batchstat.jobs.common.program import Planner
from batchstat.jobs.plan import report, statements

_TABLES = (
    "design skeleton concurrences replicates information words aliases partial_aliases plan map "
    "deck"
)
PROGRAM = Planner("PLAN", statements.STATEMENTS, report.solve, _TABLES)
