"""The columns of a pandas or polars frame or of a dict, and their cells as text.

Neither library is imported: an object of theirs can exist only if the caller has done that.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence, Set
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from batchstat.diagnostics import RunError, counted
from batchstat.formats.tables.categories import Categories
from batchstat.formats.tables.sources import times
from batchstat.formats.tables.sources.typed_values import (
    heading_of,
    shortest_doubles,
    text_of,
    text_of_bytes,
)

_CONTAINERS = (list, tuple, Set, Mapping, np.ndarray)
_NOTHING = type(None)
CONVERSION_ERRORS = (ArithmeticError, LookupError, NotImplementedError, TypeError, ValueError)


class FrameColumn(msgspec.Struct, frozen=True):
    name: str
    values: Any  # a list, or a numpy array of one dimension
    categories: Categories | None = None


class Unreadable(msgspec.Struct, frozen=True):
    """Stands in each cell of a column that its library cannot give as Python values."""

    kind: str


def _is(value: object, library: str, *kinds: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, k) for k in kinds))


def columns_of(name: str, frame: Any) -> list[FrameColumn]:
    named: list[tuple[object, Any]]
    if _is(frame, "pandas", "DataFrame"):
        named = list(frame.items())
        levels = [(i, n) for i, n in enumerate(frame.index.names) if n is not None]
        named += [(n, frame.index.get_level_values(i)) for i, n in levels if n not in frame]
    elif _is(frame, "polars", "DataFrame"):
        named = [(series.name, series) for series in frame.get_columns()]
    elif isinstance(frame, Mapping):
        named = list(frame.items())
    else:
        hint = "Give a pandas or polars DataFrame, or a dict of columns."
        if _is(frame, "polars", "LazyFrame"):
            hint = "Call its collect() first."
        raise RunError(f"the table {name} is of type {type(frame).__name__}. {hint}")
    columns = [_column(name, _heading(key), values) for key, values in named]
    for column in columns:
        if len(column.values) != len(columns[0].values):
            raise RunError(
                f"in the table {name}, column {column.name} has "
                f"{counted(len(column.values), 'value')} and column {columns[0].name} has "
                f"{len(columns[0].values)}. Make them one length, with None for a missing value."
            )
    return columns


def _heading(key: object) -> str:
    return heading_of(tuple(map(_plain, key if isinstance(key, tuple) else (key,))))


def _column(table: str, name: str, values: Any) -> FrameColumn:
    if _is(values, "pandas.api.extensions", "ExtensionArray"):
        values = sys.modules["pandas"].Series(values)
    is_pandas = _is(values, "pandas", "Series", "Index")
    if is_pandas or _is(values, "polars", "Series"):
        try:
            return (_from_pandas if is_pandas else _from_polars)(name, values)
        except CONVERSION_ERRORS:
            return FrameColumn(name, [Unreadable(str(values.dtype))] * len(values))
    if isinstance(values, np.ndarray) and values.ndim == 1:
        return FrameColumn(name, values)
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        return FrameColumn(name, list(values))
    what = f"of type {type(values).__name__}"
    if isinstance(values, np.ndarray):
        what = f"an array of {counted(values.ndim, 'dimension')}"
    hint = "Give a list, a Series or an array, with one value for each row."
    raise RunError(f"in the table {table}, column {name} is {what}. {hint}")


def _from_polars(name: str, series: Any) -> FrameColumn:
    kind = series.dtype
    if _is(kind, "polars", "Enum"):
        return FrameColumn(name, series.to_list(), _ordered(kind.categories.to_list()))
    if _is(kind, "polars", "Categorical"):
        return FrameColumn(name, series.to_list(), Categories())
    if kind.is_nested():  # what is inside need not be read to leave it out
        return FrameColumn(name, [None if gap else () for gap in series.is_null()])
    if not kind.is_temporal():
        return FrameColumn(name, series.to_numpy() if kind.is_float() else series.to_list())
    if _is(kind, "polars", "Datetime"):
        unit, text = kind.time_unit, times.moments_in(kind.time_zone)
    elif _is(kind, "polars", "Duration"):
        unit, text = kind.time_unit, times.duration_text
    elif kind == sys.modules["polars"].Time:  # early versions give the class, not an instance
        unit, text = "ns", times.clock_text
    else:
        unit, text = "D", times.moment_text
    return FrameColumn(name, times.time_texts(series.to_physical().to_list(), unit, text))


def _ordered(levels: list[Any]) -> Categories:
    return Categories(True, [tuple(texts_of(levels)[0])])


def _from_pandas(name: str, series: Any) -> FrameColumn:
    kind = series.dtype
    if _is(kind, "pandas", "ArrowDtype"):
        pyarrow = sys.modules["pyarrow"]
        array = series.array.__arrow_array__().combine_chunks()
        if pyarrow.types.is_dictionary(array.type):
            return _from_pandas(name, array.to_pandas())
        if pyarrow.types.is_temporal(array.type):
            from batchstat.formats.tables.sources.arrow import Meaning, words_of

            return FrameColumn(name, words_of(array, Meaning()))
    if _is(kind, "pandas", "DatetimeTZDtype"):
        counts = _counts(series.to_numpy(f"datetime64[{kind.unit}]"))
        text = partial(times.moment_text, zone=kind.tz)
        return FrameColumn(name, times.time_texts(counts, kind.unit, text))
    if _is(kind, "pandas", "CategoricalDtype"):
        levels = list(map(_plain, _from_pandas(name, kind.categories).values))
        codes = series.array.codes
        cells = np.array([*levels, None], object)[codes]
        return FrameColumn(name, cells, _ordered(levels) if kind.ordered else Categories())
    if isinstance(kind, np.dtype):
        return FrameColumn(name, series.to_numpy())
    if kind.kind == "f":
        exact = kind.subtype if _is(kind, "pandas", "SparseDtype") else kind.numpy_dtype
        return FrameColumn(name, series.to_numpy(exact, na_value=np.nan))
    return FrameColumn(name, series.astype(object).to_numpy())


def is_nested(values: Any) -> bool:
    """Whether a column is of lists or records."""
    if isinstance(values, np.ndarray) and values.dtype != object:
        return values.dtype.names is not None
    return isinstance(next((v for v in values if _plain(v) is not None), None), _CONTAINERS)


def _plain(value: Any) -> object:
    """The value as a built-in type, or None if it stands for a missing value."""
    if type(value) in (datetime, date, bool, int, _NOTHING):
        return value
    if isinstance(value, np.floating) and not isinstance(value, float):
        value = float(str(value))  # the shortest decimal at its own precision
    elif isinstance(value, np.datetime64 | np.timedelta64):
        return _time_texts(np.array([value]))[0] or None
    elif isinstance(value, np.generic):
        value = value.item()
    elif type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return None
    elif _is(value, "pandas", "Timestamp"):
        return times.moment_text(_nanoseconds(value), value.tzinfo)
    elif _is(value, "pandas", "Timedelta"):
        return times.duration_text(_nanoseconds(value))
    if isinstance(value, Decimal):
        return None if value.is_nan() else value
    if isinstance(value, float):
        return None if value != value else value
    if isinstance(value, str) and not value.isascii():
        return value.encode(errors="replace").decode()  # half of a surrogate pair is no character
    return text_of_bytes(value) if isinstance(value, bytes) else value


def _nanoseconds(value: Any) -> int:
    """The nanoseconds in a pandas Timedelta, or from 1970 in UTC to a Timestamp."""
    return int(value.asm8.view(np.int64)) * times.NANOSECONDS[value.unit]


def _counts(values: NDArray[Any]) -> list[int | None]:
    """Each time as a count of its array's unit. None stands for NaT, or a masked value."""
    counts: list[int | None] = np.ma.array(values.view(np.int64), mask=np.isnat(values)).tolist()
    return counts


def _time_texts(values: NDArray[Any]) -> list[str]:
    unit = np.datetime_data(values.dtype)[0]
    if unit not in times.NANOSECONDS:
        unit = "ns" if unit in ("ps", "fs", "as") else "s"
    text = times.moment_text if values.dtype.kind == "M" else times.duration_text
    return times.time_texts(_counts(values.astype(f"{values.dtype.kind}8[{unit}]")), unit, text)


def texts_of(values: Any) -> tuple[list[str], Any, int | None]:
    """Each cell's text, which of them are numbers, and the first that is no value at all."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind == "f" and values.dtype != np.float64:
            values = shortest_doubles(values)
        if values.dtype.kind in "mM":
            return _time_texts(values), False, None
        values = values.tolist()
    kinds = set(map(type, values))
    if kinds <= {int, float, _NOTHING}:
        return _number_texts(values), True, None
    # pandas marks a missing word by NaN.
    if kinds - {_NOTHING} in ({str}, {str, float}, {bool}, {date}):
        plain = {value: _plain(value) for value in set(values)}
        if float not in map(type, plain.values()):
            words = {value: text_of(plain_value) for value, plain_value in plain.items()}
            return list(map(words.__getitem__, values)), False, None
    cells = list(map(_plain, values))
    odd = set(filter(_has_no_text, set(map(type, cells))))
    texts = ["" if type(cell) in odd else text_of(cell) for cell in cells]
    return texts, [type(cell) in (int, float, Decimal) for cell in cells], first_without_text(cells)


def first_without_text(values: Any) -> int | None:
    """The first cell that is no single value, as a list is not."""
    if isinstance(values, np.ndarray) and values.dtype != object:
        return None
    odd = set(filter(_has_no_text, set(map(type, values))))
    return next(row for row, cell in enumerate(values) if type(cell) in odd) if odd else None


def _has_no_text(kind: Any) -> bool:
    return issubclass(kind, (*_CONTAINERS, Unreadable)) or kind.__repr__ is object.__repr__


def _number_texts(values: list[Any]) -> list[str]:
    """JSON has the shortest decimals, and msgspec writes them ten times quicker than repr does."""
    written = msgspec.json.encode(values).decode()[1:-1] + ","
    texts = written.replace(".0,", ",").split(",")[: len(values)]
    if "null" in written:  # which an infinity is too
        pairs = zip(texts, values, strict=True)
        texts = [text_of(_plain(value)) if text == "null" else text for text, value in pairs]
    return texts
