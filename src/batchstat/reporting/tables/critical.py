"""How far apart two means must be: a line for each kind of difference, however many pairs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from operator import and_, attrgetter
from typing import Any, NamedTuple

import numpy as np

from batchstat import limits
from batchstat.numerics.arrays import IndexMatrix
from batchstat.numerics.distributions.f_and_t import DegreesOfFreedom, finite, margin, t_quantile
from batchstat.numerics.precision.exact import Root, significant
from batchstat.report import Column, Kind, Rounding, Table, Value, Wording, verbatim
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.means import df_cell
from batchstat.stats.inference.differences import DifferenceSummary, summarise_differences
from batchstat.stats.inference.means import EstimatedMeans
from batchstat.stats.inference.requests import control_index
from batchstat.stats.models.fit import Fit

_NAMES = {"LSD": "L.S.D.", "TUKEY": "Tukey's H.S.D.", "SNK": "S.N.K."}
_MOST_FACTORS = 4
_STEPWISE = ("DUNCAN", "SNK", "HOLM")


class DifferenceLine(NamedTuple):
    label: str
    variance: Fraction
    df: DegreesOfFreedom
    critical: dict[str, Decimal | None]  # by heading
    is_average: bool = False


def difference_lines(
    estimated: EstimatedMeans, fit: Fit[Any], has_twins: bool = False
) -> list[DifferenceLine]:
    """A line for each kind of testable difference. `has_twins` if other terms have cells too."""
    lines = []
    for label, variances in _kinds(estimated, fit, has_twins):
        least, greatest = variances.least, variances.greatest
        assert least.value and greatest.value
        figures = [(label, least.value, least.df, False)]
        if least.value != greatest.value:
            figures = [
                (f"{label}, least", least.value, least.df, False),
                (f"{label}, average", variances.mean, min(least.df, greatest.df), True),
                (f"{label}, greatest", greatest.value, greatest.df, False),
            ]
        for text, variance, df, is_average in figures:
            critical = _least_differences(estimated, variance, df)
            lines.append(DifferenceLine(text, variance, df, critical, is_average))
    return lines


def _kinds(
    estimated: EstimatedMeans, fit: Fit[Any], has_twins: bool
) -> Iterator[tuple[str, DifferenceSummary]]:
    """The name of each kind of difference between the means, and a summary of its variances."""
    means, comparison = estimated.means, estimated.means.request.comparison
    subject = verbatim(means.term) + (f" at one {verbatim(means.within)}" if means.within else "")
    count = len(means.margin)

    def among(pairs: IndexMatrix) -> DifferenceSummary | None:
        return summarise_differences(fit, means.functions, pairs) if len(pairs) else None

    if comparison and comparison.control:
        control = comparison.control
        firsts = (r[control_index(control, [means.labels[i] for i in r])] for r in means.families)
        families = zip(means.families, firsts, strict=True)
        pairs = np.array([(row, first) for rows, first in families for row in rows if row != first])
        if summary := among(pairs):
            yield f"{subject} with the control", summary
        return
    if count * (count - 1) // 2 > limits.INVERSE_ENTRIES:
        return
    pairs = np.transpose(np.triu_indices(count, 1))
    names = list(means.margin.factors)
    agree = {n: np.equal(*means.margin.levels[n][pairs.T]) for n in names}
    if means.within:
        outer = [variable.column for variable in means.request.within]
        if summary := among(pairs[np.all([agree[name] for name in outer], axis=0)]):
            yield subject, summary
        return
    every = among(pairs)
    if every is None:
        return
    kinds = {}
    if 1 < len(names) <= _MOST_FACTORS and not _is_constant(every):
        # In split and strip plots, the error of two cells goes by the factors that they share.
        patterns = sum(agree[name] << bit for bit, name in enumerate(names))
        kinds = _by_shared({at: among(pairs[patterns == at]) for at in range(2 ** len(names) - 1)})
    for at, (shared_bits, summary) in enumerate(kinds.items()):
        same = [name for bit, name in enumerate(names) if shared_bits >> bit & 1]
        if not same:
            yield "Other cells" + (f" of {subject}" if has_twins else ""), summary
            continue
        others = verbatim(":".join(name for name in names if name not in same))
        is_rest = any(earlier & shared_bits == shared_bits for earlier in list(kinds)[:at])
        yield f"{'Other ' * is_rest}{others} at one {verbatim(':'.join(same))}", summary
    if not kinds:
        yield subject, every


def _by_shared(patterns: dict[int, DifferenceSummary | None]) -> dict[int, DifferenceSummary]:
    """Each variance under the factors that all its pairs share, as bits, the most factors first.

    There is nothing unless those tell the variances apart.
    """
    summaries = {pattern: summary for pattern, summary in patterns.items() if summary}
    if not all(map(_is_constant, summaries.values())):
        return {}
    kinds = {
        reduce(
            and_, (other for other in summaries if summaries[other].mean == summary.mean)
        ): summary
        for summary in summaries.values()
    }
    ordered = sorted(kinds.items(), key=lambda kind: (-kind[0].bit_count(), kind[0]))
    for pattern, summary in summaries.items():
        if next(kind for bits, kind in ordered if pattern & bits == bits).mean != summary.mean:
            return {}
    return dict(ordered)


def _is_constant(variances: DifferenceSummary) -> bool:
    return variances.least.value == variances.greatest.value


def _least_differences(
    estimated: EstimatedMeans, variance: Fraction, df: DegreesOfFreedom
) -> dict[str, Decimal | None]:
    """The least significant difference, under its heading. A stepwise method has a range."""
    request = estimated.means.request
    level = f"{significant(100 * request.alpha, 6).normalize():f}%"
    families = [family for family in estimated.families if len(family.verdicts)]
    method = request.comparison.method if request.comparison and families else "LSD"
    name = f"{_NAMES.get(method, method.capitalize())} {level}"
    if method == "LSD" and not (families and families[0].comparison.side != "BOTH"):
        return {name: finite(margin(t_quantile(request.alpha, df), variance))}
    ends = [end for family in families for end in family.critical_range(df)]
    least, greatest = min(ends, key=attrgetter("t")), max(ends, key=attrgetter("t"))
    if method in _STEPWISE or least.t != greatest.t:
        return {
            f"{name}, from": least.difference(variance),
            f"{name}, up to": greatest.difference(variance),
        }
    return {name: least.difference(variance)}


def least_error(lines: Iterable[DifferenceLine]) -> Root | None:
    least = min((line.variance for line in lines), default=None)
    return None if least is None else Root(least)


def differences_table(response: str, lines: Sequence[DifferenceLine]) -> Table:
    """The table of critical differences. Lines that differ only in their method are merged."""
    merged: dict[tuple[str, Fraction], DifferenceLine] = {}
    for line in lines:
        earlier = merged.get((line.label, line.variance), line)
        merged[line.label, line.variance] = line._replace(critical=earlier.critical | line.critical)
    headings = list(dict.fromkeys(heading for line in lines for heading in line.critical))
    rows: list[list[Value]] = [
        [Wording(label), Root(variance), df_cell(df), *map(critical.get, headings)]
        for label, variance, df, critical, _ in merged.values()
    ]
    columns = [
        Column("difference", "To compare", Kind.TEXT),
        Column("sed", "S.E.D.", rounding=Rounding.ESTIMATE),
        shared.DF,
        *(
            Column(f"critical_{at}", heading, rounding=Rounding.ESTIMATE)
            for at, heading in enumerate(headings)
        ),
    ]
    notes = []
    if any(line.is_average for line in lines):
        notes.append("The pairs vary in precision. An average is the root of their mean variance.")
    return Table("differences", "", columns, rows, notes, response, yardstick=least_error(lines))
