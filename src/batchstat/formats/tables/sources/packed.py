"""Files that are compressed, and the bound on what they may unpack to."""

from __future__ import annotations

import zlib
from pathlib import Path
from typing import BinaryIO, cast

from batchstat import limits
from batchstat.diagnostics import InputError

GZIP = b"\x1f\x8b"


def check_unpacked(size: int, path: Path, name: str) -> None:
    """Raise if a file unpacks to a huge size. Real tables grow only tenfold or so."""
    if size > limits.WORKBOOK_BYTES and size > limits.PACKING * path.stat().st_size:
        raise InputError(
            f"{name} unpacks to over {limits.WORKBOOK_BYTES} bytes, and over {limits.PACKING} "
            "times its own size",
            "If that is right, give the table as plain CSV.",
        )


def is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(GZIP)) == GZIP


def unpacking(path: Path) -> BinaryIO:
    """The file's content, whether or not it is in gzip."""
    if not is_packed(path):
        return path.open("rb")
    import gzip

    return cast(BinaryIO, gzip.open(path))


def check_gzip(path: Path, name: str) -> None:
    """Go through it once, so that damage or excess is found before any row is read."""
    size = 0
    try:
        with unpacking(path) as file:
            while chunk := file.read(2**22):
                size += len(chunk)
                check_unpacked(size, path, name)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{name} is a gzip file that is damaged or cut short", "Pack it again."
        ) from None
