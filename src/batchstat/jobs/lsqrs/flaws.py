"""Flaws in a model: terms that cannot be told apart, and covariates that look like classes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from batchstat.diagnostics import Diagnostic, counted, listed, warning
from batchstat.formats.statements.script import quoted_name
from batchstat.formats.tables.levels import Level, count_levels
from batchstat.jobs.lsqrs.analysis import Model
from batchstat.jobs.lsqrs.coding import CONSTANT

_FEW_VALUES = 10
_MOST_NUMBERED_LEVELS = 1000


def confounding(model: Model) -> tuple[list[str], list[Diagnostic]]:
    """Notes on classes that cannot be told apart, and warnings of covariates that cannot."""
    coding, fit = model.coding, model.squares.fit
    if len(fit.kept) == fit.predictors:
        return [], []
    owners = np.array([place for place, e in coding.effects.items() for _ in e.columns])
    found: dict[int, list[set[int]]] = {}
    for vector in fit.null.T:
        *earlier, last = owners[np.flatnonzero(vector)].tolist()
        found.setdefault(last, []).append(set(earlier) - {last})
    notes, warnings = [], []
    for place, sets in found.items():
        others = sorted(set().union(*sets))
        name, lost = (
            model.name_of(place),
            counted(len(sets), "degree of freedom", "degrees of freedom"),
        )
        if not any(coding.effects[own].shape.quantities for own in (place, *others)):
            names = ", ".join(model.name_of(other) for other in others if other != CONSTANT)
            notes.append(f"{name} IS CONFOUNDED IN {lost.upper()} WITH {names or 'THE CONSTANT'}.")
            continue
        why = (
            f"depends exactly on {listed(map(model.name_of, others))}" if others else "is all zeros"
        )
        if len(sets) < len(coding.effects[place].columns):
            why = f"{why} in {lost}"
        mend = (
            "Their effects cannot be told apart. Remove one, or add rows in which it varies freely."
        )
        warnings.append(warning(f"{name} {why}", mend, model.design.terms[place].term[0].place))
    for inner, outer in model.grid.nested_in_data if notes else ():
        notes.append(f"{inner} IS NESTED IN {outer}. TO TEST {outer} TOO, WRITE {outer}/{inner}.")
    return notes, warnings


def doubts(model: Model) -> Iterator[Diagnostic]:
    variables = [variable for term in model.design.terms for variable in term.quantities]
    for name in model.covariates:
        own = [variable for variable in variables if variable.column == name]
        if all(v.is_plain for v in own) and (count := _count_if_levels(model, name)):
            declaration = (
                "on a DISCRETE card"
                if model.problem.from_cards
                else f"with CLASS {quoted_name(name)}"
            )
            yield warning(
                f"{name} is fitted as a covariate, but holds only {count} different whole numbers",
                f"If they are levels, declare it {declaration}.",
                own[0].place,
            )


def _count_if_levels(model: Model, name: str) -> int:
    """The number of values, if they are whole, repeated, and few or numbered from 0 or 1."""
    seen: set[Level] = set()
    for block in model.table.blocks():
        if len(block[name].numbers.distinct()[0]) > _MOST_NUMBERED_LEVELS:
            return 0
        seen |= set(count_levels(block[name]))
        if len(seen) > _MOST_NUMBERED_LEVELS or not all(isinstance(value, int) for value in seen):
            return 0
    numbered = seen in (set(range(len(seen))), set(range(1, len(seen) + 1)))
    is_few = len(seen) <= _FEW_VALUES or numbered
    return len(seen) if is_few and 2 <= len(seen) <= model.table.rows // 2 else 0
