"""Columns that a frame or a Parquet file declares categorical: classes, perhaps with an order."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Protocol, runtime_checkable

from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, Place, caution
from batchstat.formats.numbers import number
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.tables.levels import Level
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.part import Part, column_of
from batchstat.formats.tables.table import DataTable


class Categories(Struct, frozen=True):
    is_ordered: bool = False
    # Each list of the categories that is stored, in its order. Not every writer stores one.
    orders: Sequence[tuple[str, ...]] = ()
    is_always_class: bool = True  # if not, one of numbers is a class only where it has to be


@runtime_checkable
class HasCategories(Protocol):
    def categories(self, column: int) -> Categories | None:
        """A column's categories, or None if it is not categorical."""


def with_categories(table: DataTable, parts: Sequence[Part], needs: Needs) -> DataTable:
    """The table with the classes and the orders of levels that its parts declare."""
    declaring = [part for part in parts if isinstance(part, HasCategories)]
    classes, orders = set[str](), dict[str, list[Level]]()
    if_covariate, if_class = dict[str, Diagnostic](), dict[str, Diagnostic]()
    for name in needs.columns if declaring else ():
        every = [(part, part.categories(column_of(part, name))) for part in declaring]
        declared = [(part, categories) for part, categories in every if categories]
        if not declared or name not in needs.named:
            continue
        part, first = declared[0]
        place = part.heading(column_of(part, name))
        if not table.is_class(name) and name not in needs.responses:
            has_words = bool(table.census[name].words) and not needs.selects
            if first.is_always_class or has_words or name in needs.compared:
                classes.add(name)
            else:
                if_covariate[name] = _fitted_as_covariate(name, place)
        if any(categories.is_ordered for _, categories in declared):
            stored = [order for _, categories in declared for order in categories.orders if order]
            order = _one_order(stored)
            orders[name] = [level for text in order for level in _levels_spelled(text)]
            if not order and name not in needs.ordered:
                if_class[name] = _order_unknown(name, bool(stored), place)
    return replace(
        table,
        categoricals=frozenset(classes),
        level_orders=orders,
        if_covariate=if_covariate,
        if_class=if_class,
    )


def _fitted_as_covariate(name: str, place: Place) -> Diagnostic:
    quoted = quoted_name(name)
    return caution(
        f"column {name} is categorical in its file, but holds numbers, so it is taken as a "
        "quantity",
        f"For levels, add: CLASS {quoted}. For a quantity, add: LET {quoted} = {quoted} * 1",
        place,
    )


def _order_unknown(name: str, is_stored: bool, place: Place) -> Diagnostic:
    why = "is not the same throughout" if is_stored else "was not saved"
    return caution(
        f"column {name} has ordered categories, but their order {why}, so its levels are sorted "
        "in the usual way",
        f"Give the order in a statement: LEVELS {quoted_name(name)} ...",
        place,
    )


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
