"""The values of an Arrow array as the texts of cells."""

from __future__ import annotations

import json
import struct
from typing import Any
from uuid import UUID

import numpy as np
from msgspec import Struct

from batchstat.formats.tables.sources import times
from batchstat.formats.tables.sources.arrow_schema import WIDE_INTEGERS
from batchstat.formats.tables.sources.typed_values import shortest_doubles, text_of, text_of_bytes

INTERVAL = "parquet.interval"  # stands for Parquet's own type, which Arrow gives as bytes


class Meaning(Struct, frozen=True):
    """What a writer says of a column, beyond the type in which Parquet stores it."""

    extension: str = ""
    parameters: bytes = b""  # of the extension type
    zone: str = ""
    duration_unit: str = ""
    in_nanoseconds: bool = False  # of 96-bit times, which have no unit of their own


def is_text(kind: Any) -> bool:
    """Whether a type is of strings or bytes, of any length."""
    return str(kind).removeprefix("large_").removesuffix("_view") in ("string", "binary")


def holds_numbers(kind: Any, meaning: Meaning) -> bool:
    from pyarrow import types

    if meaning.extension in WIDE_INTEGERS.values():
        return True
    is_number = types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind)
    is_code = meaning.duration_unit or meaning.extension in ("pandas.period", "arrow.bool8")
    return is_number and not is_code


def texts_of(array: Any, meaning: Meaning, longest: int | None = None) -> tuple[Any, bool, int]:
    """A string array, whether it is of numbers, and the characters that its words come to.

    The strings are left as a dictionary, since spelling them out may take far more room.
    Words are cut at `longest` characters.
    """
    import pyarrow
    from pyarrow import types

    array = getattr(array, "storage", array)
    is_number = holds_numbers(array.type, meaning)
    if types.is_null(array.type):
        return pyarrow.nulls(len(array), pyarrow.string()), False, 0
    if types.is_float16(array.type):
        halves = array.view(pyarrow.uint16()).fill_null(0).to_numpy().view(np.float16)
        gaps = array.is_null().to_numpy(zero_copy_only=False)
        array = pyarrow.array(shortest_doubles(halves), mask=gaps)
    if is_number and not types.is_fixed_size_binary(array.type):
        return array.cast(pyarrow.string()), True, 0  # the shortest decimal of a float
    coded = array if types.is_dictionary(array.type) else array.dictionary_encode()
    used = coded.indices.dictionary_encode()
    words = [word[:longest] for word in words_of(coded.dictionary.take(used.dictionary), meaning)]
    counts = np.bincount(used.indices.drop_null().to_numpy(), minlength=len(words))
    size = int(counts @ np.array([len(word) for word in words], np.int64))
    strings = pyarrow.array(words, pyarrow.string())
    return pyarrow.DictionaryArray.from_arrays(used.indices, strings), is_number, size


def words_of(array: Any, meaning: Meaning) -> list[str]:
    """The text of each value, one by one. Raises KeyError for a time zone that is not known."""
    import pyarrow
    from pyarrow import types

    kind = array.type
    if types.is_temporal(kind) or (meaning.duration_unit and types.is_int64(kind)):
        return _time_texts(array, meaning)
    if types.is_string(kind):  # which may not be the UTF-8 that it claims to be
        values = array.view(pyarrow.binary()).to_pylist()
        return [text_of_bytes(value or b"", is_string=True) for value in values]
    return ["" if value is None else _word(value, meaning) for value in array.to_pylist()]


def _time_texts(array: Any, meaning: Meaning) -> list[str]:
    from pyarrow import types

    kind = array.type
    counts = array.view(f"int{kind.bit_width}").to_pylist()
    if types.is_date(kind):
        return times.time_texts(counts, "D" if types.is_date32(kind) else "ms", times.moment_text)
    if types.is_timestamp(kind):
        return times.time_texts(counts, kind.unit, times.moments_in(meaning.zone or kind.tz))
    if types.is_time(kind):
        return times.time_texts(counts, kind.unit, times.clock_text)
    return times.time_texts(counts, meaning.duration_unit or kind.unit, times.duration_text)


def _word(value: Any, meaning: Meaning) -> str:
    if isinstance(value, bytes):
        if meaning.extension == "arrow.uuid" and len(value) == 16:
            return str(UUID(bytes=value))
        if meaning.extension == INTERVAL and len(value) == 12:
            return times.interval_text(*struct.unpack("<III", value))
        if meaning.extension in WIDE_INTEGERS.values():
            is_signed = meaning.extension == WIDE_INTEGERS[True]
            return str(int.from_bytes(value, "little", signed=is_signed))
        return text_of_bytes(value)
    if meaning.extension == "pandas.period":
        return times.period_text(value, json.loads(meaning.parameters)["freq"])
    return text_of(bool(value) if meaning.extension == "arrow.bool8" else value)
