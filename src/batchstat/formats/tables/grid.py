"""Rows of fields, as offsets into one buffer of UTF-8."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from batchstat.formats.scan import BLANK
from batchstat.numerics.arrays import Bytes, IndexMatrix, Indices, Mask


class Grid(Struct, frozen=True, eq=False):
    data: bytes
    ends: IndexMatrix  # rows by columns, as are the sizes
    sizes: IndexMatrix
    # True where a file stores a number as such. Its field has a point, whatever the mark of text.
    typed: Mask | None = None

    @classmethod
    def of(cls, texts: Sequence[str], width: int) -> Grid:
        """A grid of fields that are given row after row."""
        data = "\0".join([*texts, ""]).encode()
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
        return cls.between(data, ends, width)

    @classmethod
    def between(cls, data: bytes, delimiters: Indices, width: int) -> Grid:
        """A grid from the offsets of the single bytes that end its fields."""
        # Nearly always, the last byte of each offset is enough to give the sizes.
        sizes = _gaps(delimiters.astype(np.uint8))
        if int(sizes.sum(dtype=np.uint32)) + len(sizes) != len(data):
            sizes = _gaps(delimiters)
        return cls(data, delimiters.reshape(-1, width), sizes.reshape(-1, width))

    def __len__(self) -> int:
        return len(self.ends)

    def take(self, rows: Indices) -> Grid:
        typed = None if self.typed is None else self.typed[rows]
        return Grid(self.data, self.ends[rows], self.sizes[rows], typed)

    def fields(self, row: int) -> list[str]:
        return [self.text(column, row).strip() for column in range(self.ends.shape[1])]

    def lengths(self, most: int) -> IndexMatrix:
        """The sizes in a byte each, columns by rows. Any over `most` may be given as `most`."""
        sizes = self.sizes if self.sizes.itemsize == 1 else np.minimum(self.sizes, most)
        return np.ascontiguousarray(sizes.T, np.uint8)

    def right_aligned(self, columns: Sequence[int], lengths: IndexMatrix, width: int) -> Bytes:
        """The last `width` bytes of these columns' fields, by place, column and row.

        Blanks stand before a shorter field.
        """
        padded = np.frombuffer(b" " * width + self.data, np.uint8)
        # Bytes are fetched in the order in which they lie. Choosing offsets costs more than
        # fetching a few bytes too many.
        every = 4 * len(columns) >= 3 * self.ends.shape[1]
        ends = self.ends if every else self.ends.take(columns, axis=1)
        chars = np.empty((width, len(columns), len(self)), np.uint8)
        for index, layer in enumerate(chars):
            fetched = padded[index:].take(ends).T
            layer[...] = fetched[list(columns)] if every else fetched
        for index in range(width - int(lengths.min(initial=width))):
            outside = (lengths < width - index).view(np.uint8)
            chars[index] += outside * (np.uint8(BLANK) - chars[index])
        return chars

    def text(self, column: int, row: int) -> str:
        end = self.ends.item(row, column)
        return self.data[end - self.sizes.item(row, column) : end].decode()


def _gaps(offsets: Indices) -> Indices:
    gaps = offsets.copy()
    gaps[1:] -= offsets[:-1] + 1
    return gaps
