"""The columns of a Parquet file, from its own schema and from what its writer says of them."""

from __future__ import annotations

import ast
import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from batchstat.formats.tables.categories import Categories
from batchstat.formats.tables.sources.arrow import INTERVAL, Meaning, is_text
from batchstat.formats.tables.sources.arrow_schema import declared_fields, extension_of
from batchstat.formats.tables.sources.typed_values import heading_of, text_of

_ARROW_KEY, _SET_ASIDE_KEY = b"ARROW:schema", b"ARROW:unused"
_INDEX = "__index_level_"
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class ParquetColumn(Struct, frozen=True):
    name: str
    leaf: int | None = None  # its number among the file's leaf columns, if the file stores it
    cells: str | range = ""  # if it does not: the text of every cell, or an index of pandas
    meaning: Meaning = Meaning()
    categories: Categories | None = None
    is_text: bool = False  # stored as strings or bytes
    is_string: bool = False


class _PandasColumn(Struct):
    name: Any = None
    field_name: Any = None
    pandas_type: str | None = None
    metadata: dict[str, Any] | None = None


class _PandasRange(Struct):
    start: int
    stop: int
    step: int
    name: Any = None


class _Pandas(Struct):
    """The parts of pandas's metadata that bear on a table."""

    index_columns: list[str | _PandasRange] = []
    column_indexes: list[_PandasColumn] = []
    columns: list[_PandasColumn] = []


def read_footer(path: Path) -> Any:
    """The file's metadata, with its Arrow schema under a key that pyarrow does not act on.

    With that schema, one column of an unknown type or a delta encoding makes a file unreadable.
    """
    import pyarrow.parquet

    with path.open("rb") as file:
        end = file.seek(-8, os.SEEK_END)
        file.seek(end - int.from_bytes(file.read(4), "little"))
        footer = file.read()
    prefix = bytes([len(_ARROW_KEY)])  # as Thrift gives a string's length
    footer = footer.replace(prefix + _ARROW_KEY, prefix + _SET_ASIDE_KEY)
    return pyarrow.parquet.read_metadata(pyarrow.BufferReader(b"PAR1" + footer))


def columns_of(
    footer: Any, folders: Sequence[str], likely_names: Collection[str]
) -> list[ParquetColumn]:
    """The file's columns, other than lists and records, and then those that the folders name."""
    about = footer.metadata or {}
    pandas = _Pandas()
    with suppress(msgspec.DecodeError, UnicodeError):
        pandas = msgspec.json.decode(about.get(b"pandas", b"{}"), type=_Pandas)
    described = {str(column.field_name or column.name): column for column in pandas.columns}
    columns = list(_stored(footer, declared_fields(about.get(_SET_ASIDE_KEY, b""))))
    columns = _with_index(columns, pandas, described, footer.num_rows)
    taken = {column.name.casefold() for column in columns}
    for name, text in _partitions(folders).items():
        columns += [] if name.casefold() in taken else [ParquetColumn(name, cells=text)]
    columns = [_as_pandas_says(column, described.get(column.name)) for column in columns]
    return _with_labels(columns, pandas, likely_names)


def nested_names(footer: Any) -> list[str]:
    """The columns of lists or records."""
    return [field.name for field in footer.schema.to_arrow_schema() if _is_nested(field.type)]


def _is_nested(kind: Any) -> bool:
    from pyarrow import types

    return bool(types.is_nested(getattr(kind, "storage_type", kind)))


def _stored(footer: Any, declared: Sequence[Any]) -> Iterator[ParquetColumn]:
    from pyarrow import types

    schema, fields = footer.schema, footer.schema.to_arrow_schema()
    is_declared = [field.name for field in declared] == fields.names
    leaf = 0
    for field, meant in zip(fields, declared if is_declared else fields, strict=True):
        kind = getattr(field.type, "storage_type", field.type)
        if not _is_nested(kind):
            yield ParquetColumn(
                field.name,
                leaf,
                meaning=_meaning(meant, schema.column(leaf), is_declared),
                categories=_categories(meant),
                is_text=is_text(kind),
                is_string=types.is_string(kind),
            )
        leaf += _leaves(kind)


def _leaves(kind: Any) -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_leaves(kind.field(index).type) for index in range(kind.num_fields)) or 1


def _meaning(field: Any, leaf: Any, is_declared: bool) -> Meaning:
    from pyarrow import types

    kind = getattr(field.type, "storage_type", field.type)
    kind = kind.value_type if types.is_dictionary(kind) else kind
    extension, parameters = extension_of(field)
    if leaf.logical_type.type == "UUID":
        extension = "arrow.uuid"
    elif leaf.converted_type == "INTERVAL":
        extension = INTERVAL
    is_timestamp = types.is_timestamp(kind)
    return Meaning(
        extension,
        parameters,
        zone=kind.tz or "" if is_timestamp else "",
        duration_unit=kind.unit if types.is_duration(kind) else "",
        in_nanoseconds=is_declared
        and leaf.physical_type == "INT96"
        and is_timestamp
        and kind.unit == "ns",
    )


def _categories(field: Any) -> Categories | None:
    from pyarrow import types

    about = field.metadata or {}
    for key, value in about.items():
        if key.startswith(b"_PL_ENUM_VALUES"):
            return Categories(True, [tuple(_enum_values(value))])
    if about.get(b"POLARS.CATEGORICAL_TYPE") == b"ENUM":  # as early versions of polars mark one
        return Categories(True)
    if not types.is_dictionary(field.type):
        return None
    is_ordered = field.type.ordered and not any(k.startswith(b"_PL_CATEGORICAL") for k in about)
    # To Arrow, a dictionary of numbers may be no more than a way to store them.
    return Categories(is_ordered) if is_ordered or is_text(field.type.value_type) else None


def _enum_values(packed: bytes) -> Iterator[str]:
    """polars writes each as its length in bytes, a semicolon and its text."""
    at, length = 0, re.compile(rb"(\d{1,9});")
    while match := length.match(packed, at):
        at = match.end() + int(match[1])
        yield text_of(packed[match.end() : at].decode(errors="replace"))


def _as_pandas_says(column: ParquetColumn, described: _PandasColumn | None) -> ParquetColumn:
    if described is None or described.pandas_type != "categorical" or column.categories:
        return column
    return replace(column, categories=Categories(bool((described.metadata or {}).get("ordered"))))


def _with_index(
    columns: Sequence[ParquetColumn],
    pandas: _Pandas,
    described: dict[str, _PandasColumn],
    rows: int,
) -> list[ParquetColumn]:
    """As in a frame, an index is a column only if it has a name that no other column has."""
    kept = [column for column in columns if not column.name.startswith(_INDEX)]
    indices = [
        replace(column, name=heading_of(described[column.name].name))
        for column in columns
        if column.name.startswith(_INDEX) and column.name in described
    ]
    for index in pandas.index_columns:
        # Each file of a data set describes the range of the whole frame, which fits none of them.
        if isinstance(index, _PandasRange) and index.step:
            cells = range(index.start, index.stop, index.step)
            if cells[:rows] == cells != cells[: rows - 1]:
                indices.append(ParquetColumn(heading_of(index.name), cells=cells))
    taken = {"", *(column.name for column in kept)}
    return [*kept, *(c for c in indices if c.name not in taken and not c.name.startswith(_INDEX))]


def _with_labels(
    columns: list[ParquetColumn], pandas: _Pandas, likely: Collection[str]
) -> list[ParquetColumn]:
    """Names that were no strings get the text that they have in a frame.

    A step has them as pandas stored them unless it spells one in the frame's way, since a later
    step may name what SAVE keeps. `likely` are the step's words, and empty if there is no step.
    """
    kinds = [level.pandas_type or "" for level in pandas.column_indexes]
    labelled = [replace(column, name=_label(column.name, kinds)) for column in columns]
    changed = [(old, new) for old, new in zip(columns, labelled, strict=True) if old != new]
    spells_stored = any(old.name.casefold() in likely for old, _ in changed)
    spells_label = any(new.name.casefold() in likely for _, new in changed)
    return labelled if not likely or (spells_label and not spells_stored) else columns


def _label(stored: str, kinds: Sequence[str]) -> str:
    """`kinds` are the types of the levels of the frame's column index."""
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        parts = ast.literal_eval(stored) if kinds[1:] and stored.startswith("(") else (stored,)
        return heading_of(tuple(_value(*pair) for pair in zip(parts, kinds, strict=True)))
    return stored


def _value(text: Any, kind: str) -> object:
    if kind.startswith("float") and re.fullmatch(r"[-+.e\d]+", str(text)):
        return float(text)
    if kind.startswith("datetime") and re.match(r"\d{4}-\d\d-\d\d ", str(text)):
        return datetime.fromisoformat(text)
    return text == "True" if kind == "bool" and text in ("True", "False") else text


def _partitions(folders: Sequence[str]) -> dict[str, str]:
    """The cell that each folder named like site=North stands for, by its column."""
    pairs = (folder.partition("=") for folder in folders)
    return {
        _unescaped(name): "" if value == _NULL_PARTITION else _unescaped(value)
        for name, sign, value in pairs
        if name and sign
    }


def _unescaped(text: str) -> str:
    """Arrow escapes the bytes of UTF-8, and Hive single characters."""
    text = text.encode(errors="replace").decode()  # a folder's name need not be Unicode
    try:
        return text_of(unquote(text, errors="strict"))
    except UnicodeDecodeError:
        return text_of(unquote(text, "latin-1"))
