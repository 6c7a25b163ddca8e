"""A curve-fitting problem, the same from cards and from statements."""

from __future__ import annotations

from msgspec import Struct

from batchstat.diagnostics import Place
from batchstat.formats.statements.formula import Variable


class Problem(Struct, frozen=True):
    x: Variable
    responses: tuple[Variable, ...]
    degree: int
    # Any of TRANSFORM, POLYNOMIALS, ORTHONORMAL, COEFFICIENTS, DEGREES, SUMMARY and FITTED.
    prints: frozenset[str]
    plot: bool = False
    y_scale: int = 0  # the power of ten that was applied to punched y, and is undone in FITTED
    degree_place: Place | None = None
