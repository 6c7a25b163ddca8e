"""Which interactions a fraction can fit: those that are orthogonal to its other terms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from itertools import combinations
from math import comb

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import InputError, listed
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.novan.design import AxisTerm, FactorialDesign
from batchstat.jobs.novan.fraction import cell_spans, check_factors, term_sums
from batchstat.jobs.novan.problem import NovanProblem
from batchstat.numerics.arrays import IntegerMatrix
from batchstat.numerics.sums.tensor import centred

_MOST_TERMS = 500


def with_interactions(
    problem: NovanProblem, design: FactorialDesign, table: DataTable
) -> FactorialDesign:
    """Terms that are named must be fitted. One of ORDER= gives way to them, and to lower terms."""
    axis_of = {axis.name: index for index, axis in enumerate(design.axes)}
    named = {
        tuple(sorted(axis_of[name] for name in names)): place
        for names, place in problem.interactions.items()
    }
    orders = range(2, min(problem.order, len(design.factors)) + 1)
    if len(named) + sum(comb(len(design.factors), order) for order in orders) > _MOST_TERMS:
        text = f"a fraction is asked for over {_MOST_TERMS} interactions"
        raise InputError(
            text, "Name those that matter, as in FRACTION a:b.", problem.fraction_place
        )
    offered = [t for order in orders for t in combinations(design.factors, order) if t not in named]
    terms = [*design.terms, *named, *offered]
    spans = cell_spans(design, terms)
    counts = table.gather(partial(term_sums, design, terms, None)).matrix
    check_factors(design, counts, spans)
    # Two terms are orthogonal if the counts of their pairs of cells, centred on each axis, are 0.
    meets = _contrasts(design, terms, spans, _contrasts(design, terms, spans, counts).T) != 0
    starts = [span.start for span in spans]
    meets = np.logical_or.reduceat(np.logical_or.reduceat(meets, starts), starts, axis=1)
    required = len(terms) - len(offered)
    fitted, left_out = [], []
    for at, term in enumerate(terms[len(design.terms) :], len(design.terms)):
        aliases = [
            design.named(terms[other])
            for other in np.flatnonzero(meets[at]).tolist()
            if other != at
            and (other < required or (at >= required and len(terms[other]) <= len(term)))
        ]
        is_even = len(set(counts.diagonal()[spans[at]].tolist())) == 1
        if is_even and not aliases:
            fitted.append(term)
        elif term not in named:
            left_out.append(term)
        else:
            why = f"it is aliased, wholly or in part, with {listed(aliases, 6)}"
            raise InputError(
                f"{design.named(term)} cannot be fitted: "
                + (why if aliases else "its cells do not all have the same number of rows"),
                "Take it out of FRACTION. LSQRS fits terms that are not orthogonal, and says "
                "what can be estimated.",
                named[term],
            )
    fitted.sort(key=lambda term: (len(term), term))
    return replace(design, interactions=tuple(fitted), left_out=tuple(left_out))


def _contrasts(
    design: FactorialDesign,
    terms: Sequence[AxisTerm],
    spans: Sequence[slice],
    matrix: IntegerMatrix,
) -> IntegerMatrix:
    """Each term's rows, centred along each of its axes."""
    parts = []
    for term, span in zip(terms, spans, strict=True):
        part = matrix[span].reshape(*design.shape_of(term), -1)
        parts.append(reduce(centred, range(len(term)), part).reshape(-1, matrix.shape[1]))
    return np.concatenate(parts)
