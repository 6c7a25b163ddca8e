"""A long column that has few different values, each of which need be spelled only once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import TypeVar, overload

import numpy as np

from batchstat.numerics.arrays import Indices
from batchstat.numerics.precision import integers

T = TypeVar("T")
V = TypeVar("V", covariant=True)


@lru_cache(maxsize=1)
def _zeros(count: int) -> Indices:
    return np.zeros(count, np.int8)


class CodedColumn(Sequence[V]):
    """Row i holds `values[codes[i]]`."""

    __slots__ = ("codes", "values")

    def __init__(self, values: Sequence[V], codes: Indices) -> None:
        self.values, self.codes = values, codes.astype(integers.kind_for(len(values)), copy=False)

    @classmethod
    def repeated(cls, value: T, count: int) -> CodedColumn[T]:
        return CodedColumn([value], _zeros(count))

    @classmethod
    def joined(cls, parts: Sequence[CodedColumn[T]]) -> CodedColumn[T]:
        if len(parts) == 1:
            return parts[0]
        values: list[T] = []
        codes = []
        for part in parts:
            codes.append(part.codes.astype(np.intp) + len(values))
            values += part.values
        return CodedColumn(values, np.concatenate(codes))

    def map(self, function: Callable[[Sequence[V]], Sequence[T]]) -> list[T]:
        """Each row's result of `function`, which turns a list of values into one of results."""
        results = function(self.values)
        if len(results) == 1:
            return [results[0]] * len(self)
        return list(map(results.__getitem__, self.codes.tolist()))

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[V]:
        return map(self.values.__getitem__, self.codes.tolist())

    @overload
    def __getitem__(self, index: int) -> V: ...
    @overload
    def __getitem__(self, index: slice) -> list[V]: ...
    def __getitem__(self, index: int | slice) -> V | list[V]:
        if isinstance(index, slice):
            return list(CodedColumn(self.values, self.codes[index]))
        return self.values[int(self.codes[index])]
