"""CURVLN: orthogonal polynomials and curvilinear regression, after Miller and Cruise (1966)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.curvln import statements
from batchstat.jobs.curvln.cards import form

_TABLES = (
    "rows preparation summary degrees lack_of_fit coefficients orthonormal_coefficients "
    "predictions missing_predictions calibration fitted transform polynomials"
)
PROGRAM = Program(
    "CURVLN",
    form.LAYOUTS,
    form.CurveCards,
    statements.STATEMENTS,
    statements.read,
    _TABLES,
)
