"""The Arrow schema that pyarrow, polars and R keep in a Parquet file's footer.

It has what Parquet's own types lack: time zones, durations, categories and extension types.
"""

from __future__ import annotations

import base64
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

# The name of the extension type that a polars Int128 or UInt128 is given here.
WIDE_INTEGERS = {True: "int128", False: "uint128"}

# Slots of the tables in Arrow's Message.fbs and Schema.fbs, and members of its union Type.
_HEADER, _FIELDS, _TYPE_TAG, _TYPE, _CHILDREN, _BIT_WIDTH, _IS_SIGNED = 2, 1, 2, 3, 5, 0, 1
_NULL, _INT = 1, 2
_EXTENSION = b"ARROW:extension:name"


def declared_fields(encoded: bytes) -> list[Any]:
    """A field of a type that this pyarrow does not know has the null type, so the rest are kept."""
    import pyarrow

    with suppress(pyarrow.ArrowException, OSError, ValueError, struct.error, RecursionError):
        message = bytearray(base64.b64decode(encoded))
        return _parsed(message) or _without_unknown_types(message)
    return []


def extension_of(field: Any) -> tuple[str, bytes]:
    """An extension type's name and parameters, even if its library has not been imported."""
    if name := getattr(field.type, "extension_name", ""):
        return name, getattr(field.type, "__arrow_ext_serialize__", bytes)()
    about = field.metadata or {}
    name = about.get(_EXTENSION, b"").decode(errors="replace")
    return name, about.get(b"ARROW:extension:metadata", b"")


def _parsed(message: bytearray) -> list[Any]:
    import pyarrow

    try:
        return list(pyarrow.ipc.read_schema(pyarrow.py_buffer(bytes(message))))
    except (pyarrow.ArrowException, OSError, ValueError):
        return []


def _without_unknown_types(message: bytearray) -> list[Any]:
    """pyarrow refuses a whole schema for one type, so each field's type is tried in turn."""
    start = 8 if message.startswith(b"\xff" * 4) else 4
    schema = _followed(message, _slot(message, _followed(message, start), _HEADER))
    fields = _tables(message, _slot(message, schema, _FIELDS))
    tags = [{at: message[at] for at in _tags(message, field)} for field in fields]
    is_signed = [_wide_sign(message, field) for field in fields]

    def clear(places: dict[int, int]) -> None:
        for at in places:
            message[at] = _NULL

    def restore(suspects: list[dict[int, int]]) -> None:
        for at, tag in (pair for places in suspects for pair in places.items()):
            message[at] = tag
        if not _parsed(message):
            for places in suspects:
                clear(places)
            if len(suspects) > 1:
                restore(suspects[: len(suspects) // 2])
                restore(suspects[len(suspects) // 2 :])

    for places in tags:
        clear(places)
    if _parsed(message):
        restore(tags)
    return [
        field if sign is None else field.with_metadata({_EXTENSION: WIDE_INTEGERS[sign]})
        for field, sign in zip(_parsed(message), is_signed, strict=False)
    ]


def _wide_sign(message: bytearray, field: int) -> bool | None:
    """Whether a field of 128-bit integers is signed. None for any other field."""
    if message[_slot(message, field, _TYPE_TAG)] != _INT:
        return None
    kind = _followed(message, _slot(message, field, _TYPE))
    width, sign = _slot(message, kind, _BIT_WIDTH), _slot(message, kind, _IS_SIGNED)
    return bool(sign and message[sign]) if _integer(message, "<i", width) == 128 else None


def _tags(message: bytearray, field: int) -> Iterator[int]:
    """Where the kind of type is stored, for a field and all those within it."""
    yield _slot(message, field, _TYPE_TAG)
    for child in _tables(message, _slot(message, field, _CHILDREN)):
        yield from _tags(message, child)


def _slot(message: bytearray, table: int, index: int) -> int:
    """Where a member of a FlatBuffers table is, or 0 if it is left out."""
    vtable = table - _integer(message, "<i", table)
    is_listed = 4 + 2 * index < _integer(message, "<H", vtable)
    offset = _integer(message, "<H", vtable + 4 + 2 * index) if is_listed else 0
    return offset and table + offset


def _tables(message: bytearray, slot: int) -> list[int]:
    if not slot:
        return []
    vector = _followed(message, slot)
    count = _integer(message, "<I", vector)
    return [_followed(message, vector + 4 + 4 * index) for index in range(count)]


def _followed(message: bytearray, at: int) -> int:
    return at + _integer(message, "<I", at)


def _integer(message: bytearray, layout: str, at: int) -> int:
    return int(struct.unpack_from(layout, message, at)[0])
