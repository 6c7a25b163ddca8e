"""The columns of a pandas or polars frame or of a dict, and their cells as text.

Neither library is imported: an object of theirs can exist only if the caller has done that.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence, Set
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import msgspec
import numpy as np

from batchstat.diagnostics import RunError, counted
from batchstat.formats.tables.values import text_of
from batchstat.numerics.integers import Array

_CONTAINERS = (list, tuple, Set, Mapping, np.ndarray)
_NOTHING = type(None)


class FrameColumn(msgspec.Struct, frozen=True):
    name: str
    values: Any  # a list, or a numpy array of one dimension
    is_categorical: bool = False
    order: Sequence[object] = ()  # of its categories, if they have one


def _is(value: object, library: str, *kinds: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, k) for k in kinds))


def columns_of(name: str, frame: Any) -> list[FrameColumn]:
    """Those of lists or records are left out, as they are from a Parquet file."""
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
    return [column for column in columns if not _is_nested(column.values)]


def _heading(key: object) -> str:
    parts = key if isinstance(key, tuple) else (key,)
    return "_".join(filter(None, (text_of(_plain(part)) for part in parts)))


def _column(table: str, name: str, values: Any) -> FrameColumn:
    if _is(values, "pandas.api.extensions", "ExtensionArray"):
        values = sys.modules["pandas"].Series(values)
    if _is(values, "pandas", "Series", "Index"):
        return _from_pandas(name, values)
    if _is(values, "polars", "Series"):
        kind = values.dtype
        order = kind.categories.to_list() if _is(kind, "polars", "Enum") else []
        is_categorical = _is(kind, "polars", "Enum", "Categorical")
        cells = values.to_numpy() if kind.is_float() else values.to_list()
        return FrameColumn(name, cells, is_categorical, order)
    if isinstance(values, np.ndarray) and values.ndim == 1:
        return FrameColumn(name, values)
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        return FrameColumn(name, list(values))
    what = f"of type {type(values).__name__}"
    if isinstance(values, np.ndarray):
        what = f"an array of {counted(values.ndim, 'dimension')}"
    hint = "Give a list, a Series or an array, with one value for each row."
    raise RunError(f"in the table {table}, column {name} is {what}. {hint}")


def _from_pandas(name: str, series: Any) -> FrameColumn:
    kind = series.dtype
    if _is(kind, "pandas", "CategoricalDtype"):
        levels = list(map(_plain, _from_pandas(name, kind.categories).values))
        codes = series.array.codes
        cells = np.array([*levels, None], object)[codes]
        return FrameColumn(name, cells, True, levels if kind.ordered else ())
    if isinstance(kind, np.dtype):
        return FrameColumn(name, series.to_numpy())
    if kind.kind == "f":
        exact = kind.subtype if _is(kind, "pandas", "SparseDtype") else kind.numpy_dtype
        return FrameColumn(name, series.to_numpy(exact, na_value=np.nan))
    return FrameColumn(name, series.astype(object).to_numpy())


def _is_nested(values: Any) -> bool:
    if isinstance(values, np.ndarray) and values.dtype != object:
        return values.dtype.names is not None
    return isinstance(next((v for v in values if _plain(v) is not None), None), _CONTAINERS)


def _plain(value: Any) -> object:
    """As one of Python's own types, with None for whatever stands for a missing value."""
    if type(value) in (datetime, date, bool, int, _NOTHING):
        return value
    if isinstance(value, np.floating) and not isinstance(value, float):
        value = float(str(value))  # the shortest decimal at its own precision
    elif isinstance(value, np.datetime64 | np.timedelta64):
        value = _in_microseconds(np.array(value)).item()
    elif isinstance(value, np.generic):
        value = value.item()
    elif type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return None
    elif _is(value, "pandas", "Timestamp"):
        value = value.to_pydatetime(warn=False)
    elif _is(value, "pandas", "Timedelta"):
        value = value.to_pytimedelta()
    if isinstance(value, Decimal):
        return None if value.is_nan() else value
    if isinstance(value, float):
        return None if value != value else value
    if isinstance(value, str) and not value.isascii():
        value = value.encode(errors="replace")  # half of a surrogate pair is no character
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _in_microseconds(times: Array) -> Array:
    return times.astype(f"{times.dtype.kind}8[us]")


def texts_of(values: Any) -> tuple[list[str], Any, int | None]:
    """Each cell's text, which of them are numbers, and the first that is no value at all."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind == "f" and values.dtype != np.float64:
            values = values.astype("S").astype(np.float64)  # by way of the shortest decimal
        values = (_in_microseconds(values) if values.dtype.kind in "mM" else values).tolist()
    kinds = set(map(type, values))
    if kinds <= {int, float, _NOTHING}:
        return _number_texts(values), True, None
    # pandas marks a missing word by NaN.
    if kinds - {_NOTHING} in ({str}, {str, float}, {bool}, {date}):
        plain = {value: _plain(value) for value in set(values)}
        if float not in map(type, plain.values()):
            words = {value: text_of(own) for value, own in plain.items()}
            return list(map(words.__getitem__, values)), False, None
    cells = list(map(_plain, values))
    odd = {kind for kind in set(map(type, cells)) if _has_no_text(kind)}
    first = (
        next((row for row, cell in enumerate(cells) if type(cell) in odd), None) if odd else None
    )
    texts = ["" if type(cell) in odd else text_of(cell) for cell in cells]
    return texts, [type(cell) in (int, float, Decimal) for cell in cells], first


def _has_no_text(kind: Any) -> bool:
    return issubclass(kind, _CONTAINERS) or kind.__repr__ is object.__repr__


def _number_texts(values: list[Any]) -> list[str]:
    """JSON has the shortest decimals, and msgspec writes them ten times quicker than repr does."""
    written = msgspec.json.encode(values).decode()[1:-1] + ","
    texts = written.replace(".0,", ",").split(",")[: len(values)]
    if "null" in written:  # which an infinity is too
        pairs = zip(texts, values, strict=True)
        texts = [text_of(_plain(value)) if text == "null" else text for text, value in pairs]
    return texts
