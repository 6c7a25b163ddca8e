"""Tables of means on the scale of the data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from batchstat.numerics.precision.exact import significant
from batchstat.numerics.precision.functions import WORKING_DIGITS
from batchstat.report import Table, Value, verbatim
from batchstat.reporting.tables.shared import MEAN
from batchstat.stats.inference.original_scale import Inverse

_LEFT_OUT = ("se", "df", "effect", "effect_se")


def original_means(table: Table, inverses: Sequence[Inverse], subject: str) -> Iterator[Table]:
    """A table of means restated on the scale of the data, if its response was transformed."""
    for inverse in (way for way in inverses if way.response == table.response):
        names = [column.name for column in table.columns]
        places = [names.index(name) for name in (MEAN.name, "lower", "upper") if name in names]
        kept = [index for index, name in enumerate(names) if name not in _LEFT_OUT]
        rows: list[list[Value]] = []
        has_gaps = False
        for row in map(list, table.rows):
            mean, *limits = (_decimal(row[index]) for index in places)
            if mean is not None:
                known = [limit for limit in limits if limit is not None]
                back = inverse.of(mean, known)
                has_gaps |= None in back[: 1 + len(known)]
                for index, value in zip(places, back, strict=False):
                    row[index] = value
            rows.append([row[index] for index in kept])
        original, what = verbatim(inverse.original), "means and limits" if places[1:] else "means"
        scale = verbatim(inverse.response)
        scale = f"{scale} on the {inverse.link.name} scale" if inverse.link else scale
        warning = (
            f"They are not arithmetic means of {original}, and all" if inverse.steps else "All"
        )
        notes = [
            f"These are the {what} of {scale}, transformed back. "
            f"{warning} tests are made before this."
        ]
        if has_gaps:
            notes.append("A mean or limit that is left blank has no finite value on this scale.")
        title = f"Back-transformed means of {original} for {subject}"
        columns = [table.columns[index] for index in kept]
        yield Table("original_means", title, columns, rows, notes, table.response)


def _decimal(value: Value) -> Decimal | None:
    if isinstance(value, int | Fraction):
        return significant(value, WORKING_DIGITS)
    return value if isinstance(value, Decimal) else None
