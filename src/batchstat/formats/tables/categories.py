"""Columns that a frame or a Parquet file declares categorical: classes, perhaps with an order."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Protocol, runtime_checkable

from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import caution
from batchstat.formats.numbers import number
from batchstat.formats.statements.script import quoted_name
from batchstat.formats.tables.levels import Level
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.part import Part, column_of
from batchstat.formats.tables.table import DataTable


class Categories(Struct, frozen=True):
    is_ordered: bool = False
    # Each list of the categories that is stored, in its order. Not every writer stores one.
    orders: Sequence[tuple[str, ...]] = ()


@runtime_checkable
class HasCategories(Protocol):
    def categories(self, column: int) -> Categories | None:
        """None unless the column is categorical."""


def with_categories(table: DataTable, parts: Sequence[Part], needs: Needs) -> DataTable:
    """A categorical is a class even if it holds numbers, and keeps any order that it has."""
    declaring = [part for part in parts if isinstance(part, HasCategories)]
    classes, orders = set[str](), dict[str, list[Level]]()
    for name in needs.columns if declaring else ():
        every = [(part, part.categories(column_of(part, name))) for part in declaring]
        declared = [(part, categories) for part, categories in every if categories]
        if not declared or name not in needs.named:
            continue
        if not table.is_class(name) and name not in needs.responses:
            classes.add(name)
        ordered = [part for part, categories in declared if categories.is_ordered]
        if not ordered:
            continue
        stored = [order for _, categories in declared for order in categories.orders if order]
        order = _one_order(stored)
        orders[name] = [level for text in order for level in _levels_spelled(text)]
        if not order and name not in needs.ordered and name not in needs.responses:
            why = "is not the same throughout" if stored else "was not saved"
            table.cautions.append(
                caution(
                    f"column {name} has ordered categories, but their order {why}, so its levels "
                    "are sorted in the usual way",
                    f"Give the order in a statement: LEVELS {quoted_name(name)} ...",
                    ordered[0].heading(column_of(ordered[0], name)),
                )
            )
    return replace(table, categoricals=frozenset(classes), level_orders=orders)


def _levels_spelled(text: str) -> list[Level]:
    """A category such as 10 is a word or a number, as the deck reads its column."""
    value = number(text)
    return [text.strip()] if value is None else [text.strip(), value]


def _one_order(orders: Sequence[tuple[str, ...]]) -> list[str]:
    """The only order that agrees with all of these, or nothing if there is none or are several."""
    from graphlib import CycleError, TopologicalSorter

    sorter, steps = TopologicalSorter[str](), set[tuple[str, str]]()
    for order in set(orders):
        sorter.add(order[0])
        steps.update(pairwise(dict.fromkeys(order)))
    for earlier, later in steps:
        sorter.add(later, earlier)
    try:
        merged = list(sorter.static_order())
    except CycleError:
        return []
    return merged if steps.issuperset(pairwise(merged)) else []
