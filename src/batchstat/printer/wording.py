"""A section's wording, in capitals for the listing or as it was written."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

from msgspec.structs import replace

from batchstat.report import Column, Contours, Drawable, Plot, Table

D = TypeVar("D", bound=Drawable)


def worded(section: D, case: Callable[[str], str]) -> D:
    """With no marks left, ready to be drawn."""
    section = replace(section, title=case(section.title), notes=list(map(case, section.notes)))
    if isinstance(section, Table):
        section.columns = _columns(tuple(section.columns), case)
    elif isinstance(section, Plot):
        section.x_label, section.y_label = case(section.x_label), case(section.y_label)
        section.series = [replace(series, label=case(series.label)) for series in section.series]
    elif isinstance(section, Contours):
        section.x_label, section.y_label = case(section.x_label), case(section.y_label)
        section.marks = [replace(series, label=case(series.label)) for series in section.marks]
    else:
        section.row_label, section.column_label = map(
            case, (section.row_label, section.column_label)
        )
    return section


@lru_cache(maxsize=256)
def _columns(columns: tuple[Column, ...], case: Callable[[str], str]) -> tuple[Column, ...]:
    return tuple(replace(column, heading=case(column.heading)) for column in columns)
