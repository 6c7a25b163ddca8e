"""Flaws in a model: terms that cannot be told apart, errors not used, and classes not declared."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from batchstat.diagnostics import Diagnostic, caution, counted, listed, warning
from batchstat.formats.statements.formula import Term, term_name
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.tables.levels import Level, count_levels
from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.report import verbatim
from batchstat.stats.models.coding import CONSTANT_TERM
from batchstat.survey.names import Hint, hint_of, names_blocks, names_units

_FEW_VALUES = 10
_MOST_NUMBERED_LEVELS = 1000


def confounding(analysis: Analysis) -> tuple[list[str], list[Diagnostic]]:
    """Notes on classes that cannot be told apart, and warnings of covariates that cannot."""
    coding, fit = analysis.model.coding, analysis.model.equations
    if len(fit.kept) == fit.predictors:
        return [], []
    owners = np.array([index for index, e in coding.effects.items() for _ in e.columns])
    dependencies: dict[int, list[set[int]]] = {}
    for vector in fit.null.T:
        *earlier, last = owners[np.flatnonzero(vector)].tolist()
        dependencies.setdefault(last, []).append(set(earlier) - {last})
    notes, warnings = [], []
    for index, sets in dependencies.items():
        others = sorted(set().union(*sets))
        name, lost = (
            analysis.name_of(index),
            counted(len(sets), "degree of freedom", "degrees of freedom"),
        )
        if not any(coding.effects[term].shape.quantities for term in (index, *others)):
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


def unused_errors(analysis: Analysis) -> list[Diagnostic]:
    """Cautions for terms that seem to be the errors of others, yet are only tested themselves."""
    if analysis.problem.from_cards:
        return []
    return [*_crossed_blocks(analysis), *_nested_units(analysis)]


def nests(analysis: Analysis) -> Iterator[tuple[Term, Term]]:
    """Each term of treatments, with the first term that is nested in it."""
    crossed = [columns.term for columns in analysis.design.terms if not columns.quantities]
    for term in crossed:
        apart = {variable for other in crossed if not set(term) <= set(other) for variable in other}
        inner = (
            other
            for other in crossed
            if set(term) < set(other) and not (set(other) - set(term)) & apart
        )
        if (units := next(inner, None)) and not any(names_blocks(v.column) for v in term):
            yield term, units


def _nested_units(analysis: Analysis) -> Iterator[Diagnostic]:
    """Cautions for terms that are not tested against the replicates nested in them.

    Varieties within types may well be fixed, so only the name tells that a class is of units.
    """
    model, problem = analysis.model, analysis.problem
    # A class that is a term by itself is nested in nothing.
    if not any(map(names_units, analysis.design.factors.keys() - set(problem.formula.term_names))):
        return
    if len(model.equations.kept) == model.table.rows:
        return
    errors = [
        units
        for nest, units in nests(analysis)
        if _seem_replicates([v.column for v in units if v not in nest], [v.column for v in nest])
    ]
    # A term of BLOCK that is also in MODEL has a caution of its own.
    random = [set(term) for term in problem.unit_terms]
    settled = {*errors, *(test.term for test in problem.tests)}
    for units in errors:
        outer = [t for t in problem.formula.terms if set(t) < set(units) and t not in settled]
        settled.update(outer)
        outer = [term for term in outer if not all(_names_layout(v.column) for v in term)]
        if outer and set(units) not in random:
            names, verb = listed(map(term_name, outer)), "are" if outer[1:] else "is"
            yield caution(
                f"{names} {verb} not tested against {term_name(units)}",
                f"If its cells are the replicates, {_advice(analysis, outer, units)}",
                units[-1].place,
                "nested units",
            )


def _advice(analysis: Analysis, outer: Sequence[Term], units: Term) -> str:
    problem, cells = analysis.problem, _typed(units)
    if not analysis.model.coding.effects[problem.formula.terms.index(units)].columns:
        return "there are too few for any test, and the rows within them are only subsamples."
    if problem.unit_terms:
        left = [term for term in problem.formula.terms if set(units) <= set(term)]
        return f"take {listed(map(_typed, left))} out of MODEL and add: RANDOM {cells}"
    return f"add: TEST {' '.join(map(_typed, outer))} ERROR={cells}"


def _names_layout(name: str) -> bool:
    """Whether a class is named like blocks, sites or a sequence, which are seldom under test."""
    return names_blocks(name) or hint_of(name) in (Hint.SITE, Hint.SERIAL)


def _seem_replicates(inner: Sequence[str], outer: Sequence[str]) -> bool:
    """Whether the classes `inner`, nested in `outer`, are named like its replicates.

    Reps within anything but a treatment are taken for the blocks of several trials.
    """
    is_treatment = Hint.TREATMENT in map(hint_of, outer)
    return all(map(names_units, inner)) and (is_treatment or not any(map(names_blocks, inner)))


def _typed(term: Term) -> str:
    return ":".join(quoted_name(variable.column) for variable in term)


def _crossed_blocks(analysis: Analysis) -> Iterator[Diagnostic]:
    """Cautions for untested crossings of blocks and treatments, the usual error of whole plots."""
    if not any(map(names_blocks, analysis.design.factors)):
        return
    crossed = [term.term for term in analysis.design.terms if not term.quantities]
    errors = {test.error for test in analysis.problem.tests}
    for term in (term for term in crossed if term not in errors):
        blocks = {variable for variable in term if names_blocks(variable.column)}
        margins = [other for other in crossed if set(other) < set(term)]
        layout = min(
            (set(margin) for margin in margins if blocks <= set(margin)), key=len, default=set()
        )
        treatments = [
            margin for margin in margins if not blocks & set(margin) and set(margin) - layout
        ]
        if blocks and layout and treatments:
            tested = _typed(treatments[-1])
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
        uses = [variable for variable in variables if variable.column == name]
        if all(v.is_plain for v in uses) and (count := _count_if_levels(analysis, name)):
            declaration = (
                "on a DISCRETE card"
                if analysis.problem.from_cards
                else f"with CLASS {quoted_name(name)}"
            )
            yield warning(
                f"{name} is fitted as a covariate, but holds only {count} different whole numbers",
                f"If they are levels, declare it {declaration}.",
                uses[0].place,
            )


def _count_if_levels(analysis: Analysis, name: str) -> int:
    """How many values a covariate has, if they are whole, repeated, and few or serial; else 0."""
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
