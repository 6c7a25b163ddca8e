"""Flaws in a model: terms that cannot be told apart, errors not used, and classes not declared."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from batchstat.diagnostics import Diagnostic, caution, counted, listed, warning
from batchstat.formats.statements.formula import term_name
from batchstat.formats.statements.script import quoted_name
from batchstat.formats.tables.levels import Level, count_levels
from batchstat.jobs.common.names import names_blocks
from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.jobs.models.coding import CONSTANT_TERM
from batchstat.report import verbatim

_FEW_VALUES = 10
_MOST_NUMBERED_LEVELS = 1000


def confounding(analysis: Analysis) -> tuple[list[str], list[Diagnostic]]:
    """Notes on classes that cannot be told apart, and warnings of covariates that cannot."""
    coding, fit = analysis.model.coding, analysis.model.equations
    if len(fit.kept) == fit.predictors:
        return [], []
    owners = np.array([index for index, e in coding.effects.items() for _ in e.columns])
    found: dict[int, list[set[int]]] = {}
    for vector in fit.null.T:
        *earlier, last = owners[np.flatnonzero(vector)].tolist()
        found.setdefault(last, []).append(set(earlier) - {last})
    notes, warnings = [], []
    for index, sets in found.items():
        others = sorted(set().union(*sets))
        name, lost = (
            analysis.name_of(index),
            counted(len(sets), "degree of freedom", "degrees of freedom"),
        )
        if not any(coding.effects[own].shape.quantities for own in (index, *others)):
            names = ", ".join(analysis.name_of(other) for other in others if other != CONSTANT_TERM)
            partners = verbatim(names) if names else "the constant"
            notes.append(f"{verbatim(name)} is confounded in {lost} with {partners}.")
            continue
        why = (
            f"depends exactly on {listed(map(analysis.name_of, others))}"
            if others
            else "is all zeros"
        )
        if len(sets) < len(coding.effects[index].columns):
            why = f"{why} in {lost}"
        hint = (
            "Their effects cannot be told apart. Remove one, or add rows in which it varies freely."
        )
        warnings.append(warning(f"{name} {why}", hint, analysis.design.terms[index].term[0].place))
    for pair in analysis.grid.nested_in_data if notes else ():
        inner, outer = map(verbatim, pair)
        notes.append(f"{inner} is nested in {outer}. To test {outer} too, write {outer}/{inner}.")
    return notes, warnings


def unused_errors(analysis: Analysis) -> Iterator[Diagnostic]:
    """Blocks crossed with treatments are nearly always the error of whole plots."""
    if not any(map(names_blocks, analysis.design.factors)):
        return
    crossed = [term.term for term in analysis.design.terms if not term.quantities]
    errors = {test.error for test in analysis.problem.tests}
    for term in (
        term for term in crossed if term not in errors and not analysis.problem.from_cards
    ):
        blocks = {variable for variable in term if names_blocks(variable.column)}
        margins = [own for own in crossed if set(own) < set(term)]
        layout = min((set(own) for own in margins if blocks <= set(own)), key=len, default=set())
        treatments = [own for own in margins if not blocks & set(own) and set(own) - layout]
        if blocks and layout and treatments:
            tested = ":".join(quoted_name(variable.column) for variable in treatments[-1])
            names = [quoted_name(v.column) for v in sorted(term, key=lambda v: v not in layout)]
            units = ("/" if len(names) == 2 else ":").join(names)
            advice = f"take it out of MODEL and add: BLOCK {units}"
            if errors:
                advice = f"add: TEST {tested} ERROR={':'.join(names)}"
            yield caution(
                f"nothing is tested against {term_name(term)}",
                f"If its cells are the plots that got {tested}, {advice}",
                term[-1].place,
            )


def doubts(analysis: Analysis) -> Iterator[Diagnostic]:
    variables = [variable for term in analysis.design.terms for variable in term.quantities]
    for name in analysis.covariates:
        own = [variable for variable in variables if variable.column == name]
        if all(v.is_plain for v in own) and (count := _count_if_levels(analysis, name)):
            declaration = (
                "on a DISCRETE card"
                if analysis.problem.from_cards
                else f"with CLASS {quoted_name(name)}"
            )
            yield warning(
                f"{name} is fitted as a covariate, but holds only {count} different whole numbers",
                f"If they are levels, declare it {declaration}.",
                own[0].place,
            )


def _count_if_levels(analysis: Analysis, name: str) -> int:
    """The number of values, if they are whole, repeated, and few or numbered from 0 or 1."""
    seen: set[Level] = set()
    for block in analysis.table.blocks():
        if len(block[name].numbers.distinct()[0]) > _MOST_NUMBERED_LEVELS:
            return 0
        seen |= set(count_levels(block[name]))
        if len(seen) > _MOST_NUMBERED_LEVELS or not all(isinstance(value, int) for value in seen):
            return 0
    numbered = seen in (set(range(len(seen))), set(range(1, len(seen) + 1)))
    is_few = len(seen) <= _FEW_VALUES or numbered
    return len(seen) if is_few and 2 <= len(seen) <= analysis.table.rows // 2 else 0
