"""The MEANS statement: treatments in rank order, with letters and pairs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from math import isqrt

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.jobs.common.separation import (
    LETTERS,
    Difference,
    Family,
    letter_notes,
    lists_pairs,
    pairs_table,
)
from batchstat.jobs.common.tables import MEAN, SE, TERM
from batchstat.jobs.confound.analysis import Response
from batchstat.jobs.confound.estimate_tables import lost_notes, standard_error
from batchstat.jobs.confound.plan import Plan, combination_labels
from batchstat.jobs.confound.problem import MeansRequest
from batchstat.jobs.confound.results import Means
from batchstat.numerics.distributions import confidence_limits
from batchstat.numerics.exact import significant
from batchstat.report import Column, Kind, Table, Value


def comparison_tables(
    plan: Plan, response: Response, request: MeansRequest, pairs_asked: bool
) -> Iterator[Table]:
    names = [factor.name for factor in plan.factors]
    places = [names.index(name) for name in filter(None, [request.within, *request.columns])]
    labels = combination_labels([plan.factors[names.index(name)] for name in request.columns])
    groups = plan.factors[places[0]].labels if request.within else [None]
    means, error = response.best_means(places), response.best_error
    comparison, term = request.comparison, ":".join(request.columns)
    if (
        comparison
        and not comparison.control
        and len(groups) * len(labels) ** 2 > limits.INVERSE_ENTRIES
    ):
        raise InputError(
            f"{len(means.values)} means have too many pairs to compare",
            f"The most is {isqrt(limits.INVERSE_ENTRIES)} means. Use CONTROL, or fewer factors.",
            request.place,
        )

    rows: list[list[Value]] = []
    families = []
    for number, group in enumerate(groups):
        first = number * len(labels)
        letters: list[str | None] = [None] * len(labels)
        if comparison:
            difference = partial(_difference, means, error.ms, error.df, first)
            families.append(Family(comparison, labels, difference, group))
            letters = families[-1].letters
        values = means.values[first : first + len(labels)]
        for level in sorted(range(len(labels)), key=values.__getitem__, reverse=True):
            mean, multiple = values[level], means.variances[first + level]
            ends: Sequence[Value] = None, None
            if error.ms:
                ends = confidence_limits(mean, multiple * error.ms, error.df, request.alpha)
            se = standard_error(multiple, error)
            rows.append([term, group, labels[level], mean, se, *ends, letters[level]])

    listing = bool(families) and lists_pairs(families, pairs_asked)
    notes = letter_notes(families, listing) if families else []
    notes += [] if response.recovery else lost_notes(response, places)
    within = Column("within", request.within or "WITHIN", Kind.TEXT)
    percent = f"{significant(100 - 100 * request.alpha, 15).normalize():f}%"
    bounds = [Column(name, f"{name.upper()} {percent}") for name in ("lower", "upper")]
    columns = [TERM, within, Column("level", "LEVEL", Kind.TEXT), MEAN, SE, *bounds, LETTERS]
    title = f"RANKING OF THE {response.best_kind} MEANS OF {response.name} FOR {term}"
    yield Table("ranking", title, columns, rows, notes, response.name)
    if listing:
        yield pairs_table(term, response.name, families)


def _difference(
    means: Means, error: Fraction | None, df: int, first: int, i: int, j: int
) -> Difference | None:
    multiple = means.pair_variance(first + i, first + j)
    if multiple is None:
        return None
    value = means.values[first + i] - means.values[first + j]
    return Difference(value, None if error is None else multiple * error, df)
