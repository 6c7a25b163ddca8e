"""A regression problem, the same from cards and from statements."""

from __future__ import annotations

from dataclasses import dataclass

from batchstat.formats.statements.formula import Formula


@dataclass(frozen=True, slots=True)
class Problem:
    formula: Formula
    weight: str | None = None
    prints: frozenset[str] = frozenset()
    plot: bool = False
    # On cards the user punches the constant, as the first term of a formula that has none.
    punched_constant: bool = False
