"""Brief rounding: one number of decimals for each column, and no more than its figures can use."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from batchstat.numerics.arrays import Mask
from batchstat.numerics.columns.lazy import LazyColumn, LazyRows, columns_of
from batchstat.numerics.precision.balls import Balls
from batchstat.numerics.precision.exact import precision
from batchstat.numerics.precision.figures import figure
from batchstat.numerics.precision.places import near, places_for, to_places
from batchstat.printer import long_columns
from batchstat.printer.figures import cell_text
from batchstat.report import Column, Kind, Mark, Number, PageSetup, Rounding, Table, Value

_KIND_PLACES = {Kind.STATISTIC: 2, Kind.PROPORTION: 3}
_OF_ESTIMATES = (Rounding.ESTIMATE, Rounding.MEAN, Rounding.ERROR)
_ERROR_DIGITS, _SQUARE_DIGITS, _DEFAULT_DIGITS, _RANGE_DIGITS = 3, 4, 4, 3
# Beyond these, a column is better read in E notation.
_MOST_PLACES, _MOST_WHOLE_DIGITS, _MOST_DIGITS = 9, 12, 15
_SAMPLE = 1000  # rows enough to tell the size of a column's figures


def rounded(table: Table, setup: PageSetup) -> Table:
    """The same table with its figures spelled. Each is rounded once, from its true value."""
    if not table.rows:
        return table
    values = columns_of(table.rows)
    of_estimates = _places(_yardsticks(table, values), _ERROR_DIGITS)
    if of_estimates is None:
        pairs = zip(table.columns, values, strict=True)
        estimates = (_numbers(cells) for column, cells in pairs if column.rounding in _OF_ESTIMATES)
        of_estimates = max(map(_default_places, filter(None, estimates)), default=None)
    by_rounding = {
        Rounding.SQUARE: _places(_error_squares(table.columns, values), _SQUARE_DIGITS),
        **dict.fromkeys(_OF_ESTIMATES, of_estimates),
    }
    spelled = [
        _spelled(column, cells, by_rounding.get(column.rounding), setup)
        for column, cells in zip(table.columns, values, strict=True)
    ]
    return replace(table, rows=LazyRows(*spelled))


def _numbers(values: Sequence[Value]) -> list[Number]:
    """The numbers among the values, or a sample if the column is long and worked out on demand."""
    values = values[:: len(values) // _SAMPLE + 1] if isinstance(values, LazyColumn) else values
    return [value for value in values if not (value is None or isinstance(value, str | Mark))]


def _places(sizes: Iterable[Number], digits: int) -> int | None:
    """The decimals that give so many digits of the least size, or None if all are 0."""
    least = min(filter(None, (near(size).copy_abs() for size in sizes)), default=None)
    return None if least is None else places_for(least, digits)


def _yardsticks(table: Table, values: Sequence[Sequence[Value]]) -> list[Number]:
    if table.yardstick is not None:
        return [table.yardstick]
    pairs = zip(table.columns, values, strict=True)
    return [
        x for column, cells in pairs if column.rounding is Rounding.ERROR for x in _numbers(cells)
    ]


def _error_squares(columns: Sequence[Column], values: Sequence[Sequence[Value]]) -> list[Number]:
    """A test's error is its mean square over its F ratio."""
    named = {column.name: cells for column, cells in zip(columns, values, strict=True)}
    tests = zip(named.get("ms", named.get("ss", ())), named.get("f", ()), strict=False)
    return [ms / f for ms, f in tests if isinstance(ms, Fraction) and isinstance(f, Fraction) and f]


def _spelled(
    column: Column, values: Sequence[Value], places: int | None, setup: PageSetup
) -> Sequence[Value]:
    numbers = _numbers(values)
    if not numbers or column.kind is Kind.PROBABILITY:
        return values
    if column.rounding is Rounding.DF:
        return [_df(value) for value in values]
    if column.kind in (Kind.TEXT, Kind.COUNT):
        return values
    if column.rounding is Rounding.MEAN and setup.decimals is not None:
        return [_cell(value, setup.decimals, True) for value in values]
    if column.rounding is Rounding.FULL:
        places = _exact_places(numbers)
        if (
            places is None
            or places_for(max(near(x).copy_abs() for x in numbers), setup.digits) < places
        ):
            return [cell_text(value, column.kind, setup.digits) for value in values]
    elif column.rounding is Rounding.TENTHS:
        places = 1
    elif places is None:
        places = _KIND_PLACES.get(column.kind) or _default_places(numbers)
    return _cells(values, places)


def _cells(values: Sequence[Value], places: int) -> list[Value]:
    def exact(subset: Sequence[Value]) -> list[Value]:
        return [_cell(value, places, places <= _MOST_PLACES) for value in subset]

    def quick(balls: Balls) -> tuple[list[Value], Mask]:
        texts, sure = long_columns.with_places(places, balls, _DEFAULT_DIGITS)
        return [*texts], sure

    if isinstance(values, LazyColumn) and 0 < places <= _MOST_PLACES:
        return values.map(exact, quick)
    return exact(values)


def _df(value: Value) -> Value:
    is_whole = isinstance(value, int | Fraction) and value.denominator == 1
    return _cell(value, 0 if is_whole else 1, True)


def _default_places(numbers: Sequence[Number]) -> int:
    """The decimals needed for a middling value, and to tell the least from the greatest."""
    sample = sorted(map(near, numbers))
    sizes = sorted(filter(None, map(Decimal.copy_abs, sample)))
    if not sizes:
        return 0
    places = places_for(sizes[(len(sizes) - 1) // 2], _DEFAULT_DIGITS)
    if extent := precision(_MOST_DIGITS).subtract(sample[-1], sample[0]):
        places = max(places, min(places_for(extent, _RANGE_DIGITS), places + _DEFAULT_DIGITS))
    return places


def _exact_places(numbers: Sequence[Number]) -> int | None:
    """The fewest decimals that spell all of these exactly, if few enough can."""
    denominators = {x.denominator if isinstance(x, int | Fraction) else 3 for x in numbers}
    fits = (n for n in range(_MOST_PLACES + 1) if not any(10**n % d for d in denominators))
    return next(fits, None)


def _cell(value: Value, places: int, is_fixed: bool) -> Value:
    """`places` is negative if even the units are noise. They are shown while they are few."""
    if value is None or isinstance(value, str | Mark):
        return value
    size: Decimal = near(value)
    digits = min(max(size.adjusted() + 1 + places, _DEFAULT_DIGITS), _MOST_DIGITS)
    is_fixed = is_fixed and size.adjusted() < _MOST_WHOLE_DIGITS
    return (is_fixed and to_places(value, max(places, 0))) or figure(value, digits)
