"""A curve-fitting problem, the same from punched cards and from statements."""

from __future__ import annotations

from msgspec import Struct

from batchstat.diagnostics import Place
from batchstat.formats.statements.formula import Variable
from batchstat.stats.inference.questions import Questions, Word


class Reading(Struct, frozen=True):
    """What CALIBRATE gives: the mean of some new readings of a response."""

    column: str
    value: Word
    count: int
    weight: dict[str, Word]  # by the name of its column, if it is given


class CurvlnProblem(Struct, frozen=True):
    x: Variable
    responses: tuple[Variable, ...]
    degree: int
    # Any of TRANSFORM, POLYNOMIALS, ORTHONORMAL, COEFFICIENTS, DEGREES, SUMMARY and FITTED.
    prints: frozenset[str]
    plot: bool = False
    y_scale: int = 0  # the power of ten that was applied to punched y, and is undone in FITTED
    degree_place: Place | None = None
    weight: str | None = None
    questions: Questions = Questions()
    readings: tuple[Reading, ...] = ()
