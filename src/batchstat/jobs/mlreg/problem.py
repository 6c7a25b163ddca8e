"""A regression problem, the same from punched cards and from statements."""

from __future__ import annotations

from msgspec import Struct

from batchstat.formats.statements.formula import Formula
from batchstat.stats.inference.questions import Questions, SubsetsRequest, SurfaceRequest


class MlregProblem(Struct, frozen=True):
    formula: Formula
    weight: str | None = None
    prints: frozenset[str] = frozenset()
    plot: bool = False
    # On punched cards the user gives the constant, as the first term of a formula that has none.
    punched_constant: bool = False
    questions: Questions = Questions()
    subsets: SubsetsRequest | None = None
    surface: SurfaceRequest | None = None
