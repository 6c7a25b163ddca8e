"""The columns of a design that are fitted, with classes as differences from their first levels."""

from __future__ import annotations

from itertools import islice, product

from msgspec import Struct

from batchstat.formats.statements.formula import Variable
from batchstat.jobs.common.design import Design
from batchstat.jobs.common.tables import CONSTANT

MOST_EMPTY_CELLS = 20


class Coding(Struct, frozen=True):
    columns: list[int]  # places in the design
    names: list[str]
    baselines: dict[str, str]  # the level that each differenced class is measured from
    empty_cells: list[str]  # the first few columns that a crossing calls for, but that have no rows


def code(design: Design) -> Coding:
    """A class loses its first level in a term when the term without it is in the model too."""
    has_constant = design.formula.constant
    coding = Coding([0] * has_constant, [CONSTANT] * has_constant, {}, [])
    spanned = {frozenset(term) for term in design.formula.terms}
    if has_constant:
        spanned.add(frozenset())
    for term in design.terms:
        firsts = [int(set(term.term) - {Variable(f.name)} in spanned) for f in term.factors]
        if len(term.term) == len(term.factors) == 1:
            spanned.add(frozenset())  # all the levels of one class add up to a constant
        cells = term.levels()
        for column, levels in zip(term.columns, cells, strict=True):
            if all(level >= first for level, first in zip(levels, firsts, strict=True)):
                coding.columns.append(column)
                coding.names.append(term.column_name(levels))
        for factor, first in zip(term.factors, firsts, strict=True):
            if first:
                coding.baselines[factor.name] = factor.labels[0]
        if all(firsts):
            present = set(cells)
            every = product(*(range(len(factor)) for factor in term.factors))
            empty = (term.column_name(levels) for levels in every if levels not in present)
            coding.empty_cells.extend(islice(empty, MOST_EMPTY_CELLS + 1))
    return coding
