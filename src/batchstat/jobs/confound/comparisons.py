"""The MEANS statement: treatments in rank order, with letters and pairs."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from math import isqrt

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.jobs.common.means_tables import Subject, letter_notes, lists_pairs, pairs_table
from batchstat.jobs.common.separation import Difference, Family
from batchstat.jobs.confound.analysis import Response
from batchstat.jobs.confound.estimate_tables import lost_notes, standard_error
from batchstat.jobs.confound.plan import Plan, combination_labels
from batchstat.jobs.confound.problem import MeansRequest
from batchstat.jobs.confound.results import Means
from batchstat.numerics.distributions import confidence_limits
from batchstat.report import Table, Value


def comparison_tables(
    plan: Plan, response: Response, request: MeansRequest, number: int, pairs_asked: bool
) -> tuple[Table, Table | None]:
    """The ranking, and the pairs if they are to be listed."""
    names = [factor.name for factor in plan.factors]
    places = [names.index(name) for name in filter(None, [request.within, *request.columns])]
    labels = combination_labels([plan.factors[names.index(name)] for name in request.columns])
    groups = plan.factors[places[0]].labels if request.within else [None]
    means, error = response.best_means(places), response.best_error
    comparison, term = request.comparison, ":".join(request.columns)
    subject = Subject(number, term, request.within, request.alpha)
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
    for place, group in enumerate(groups):
        first = place * len(labels)
        letters: list[str | None] = [None] * len(labels)
        if comparison:
            difference = partial(_difference, means, error.ms, error.df, first)
            families.append(Family(comparison, labels, difference, group))
            letters = families[-1].letters
        values = means.values[first : first + len(labels)]
        for level in sorted(range(len(labels)), key=values.__getitem__, reverse=True):
            mean, multiple = values[level], means.variances[first + level]
            ends: Sequence[Value] = None, None, None
            if error.ms:
                bounds = confidence_limits(mean, multiple * error.ms, error.df, request.alpha)
                ends = error.df, *bounds
            se = standard_error(multiple, error)
            rows.append([term, group, labels[level], mean, se, *ends, letters[level]])

    listing = bool(families) and lists_pairs(families, pairs_asked)
    notes = letter_notes(families, listing) if families else []
    notes += [] if response.recovery else lost_notes(response, places)
    keys, columns = subject.keys(families), [*subject.opening_columns(), *subject.means_columns()]
    title = f"RANKING OF THE {response.best_kind} MEANS OF {response.name} FOR {subject}"
    ranking = Table("ranking", title, columns, [row + keys for row in rows], notes, response.name)
    return ranking, pairs_table(subject, response.name, families) if listing else None


def _difference(
    means: Means, error: Fraction | None, df: int, first: int, i: int, j: int
) -> Difference | None:
    multiple = means.pair_variance(first + i, first + j)
    if multiple is None:
        return None
    value = means.values[first + i] - means.values[first + j]
    return Difference(value, None if error is None else multiple * error, df)
