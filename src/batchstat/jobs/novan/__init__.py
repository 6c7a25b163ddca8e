"""NOVAN: complete factorials by single degrees of freedom, after Miller and Cruise (1966)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.novan import statements
from batchstat.jobs.novan.cards import form

_TABLES = "rows preparation anova summary missing means two_way_means orders components tensors"
PROGRAM = Program(
    "NOVAN",
    form.LAYOUTS,
    form.FactorialCards,
    statements.STATEMENTS,
    statements.read,
    _TABLES,
    {"TENSORS=TAPEn": "takes the tensors from a tape that CURVLN punched, and not from cards"},
)
