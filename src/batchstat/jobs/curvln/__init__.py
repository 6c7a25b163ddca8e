"""CURVLN: orthogonal polynomials and curvilinear regression, after Miller and Cruise (1966)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.curvln import cards, statements

PROGRAM = Program(
    "CURVLN",
    cards.LAYOUTS,
    cards.CurveCards,
    statements.STATEMENTS,
    statements.read,
)
