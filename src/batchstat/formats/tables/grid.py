"""Rows of fields, as offsets into one buffer of UTF-8."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from batchstat.numerics.wholes import Array


@dataclass(frozen=True, slots=True, eq=False)
class Grid:
    data: bytes
    starts: Array  # columns by rows
    ends: Array

    @classmethod
    def of(cls, texts: Sequence[str], width: int) -> Grid:
        """From fields given row after row."""
        data = "\0".join([*texts, ""]).encode()
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
        return cls.between(data, ends, width)

    @classmethod
    def between(cls, data: bytes, delimiters: Array, width: int) -> Grid:
        """From the offsets of the single bytes that end the fields."""
        delimiters = delimiters.astype(np.int32)
        starts = np.zeros_like(delimiters)
        np.add(delimiters[:-1], 1, out=starts[1:])
        return cls(data, starts.reshape(-1, width).T, delimiters.reshape(-1, width).T)

    def __len__(self) -> int:
        return int(self.starts.shape[1])

    def lengths(self, most: int) -> Array:
        """The bytes in each field, counted no further than `most`, which is under 256."""
        return np.ascontiguousarray(np.minimum(self.ends - self.starts, most).astype(np.uint8))

    def text(self, column: int, row: int) -> str:
        return self.data[self.starts[column, row] : self.ends[column, row]].decode()
