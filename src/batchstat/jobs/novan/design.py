"""The axes of a factorial, and the terms that are tested."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.tensors import SuppliedTensor
from batchstat.jobs.novan.problem import NovanProblem
from batchstat.numerics.sums.tensor import Tensor, Vector, polynomials, spacing_of

AxisTerm = tuple[int, ...]  # indices of axes

TRENDS = ("LINEAR", "QUADRATIC", "CUBIC")


class Axis(Struct, frozen=True, dict=True):
    """A factor, or the replicates."""

    factor: Factor
    is_quantitative: bool
    supplied: SuppliedTensor | None

    def __len__(self) -> int:
        return len(self.factor)

    @property
    def name(self) -> str:
        return self.factor.name

    @cached_property
    def spacing(self) -> Vector:
        if not self.is_quantitative:
            return tuple(range(len(self)))
        return spacing_of([level for level in self.factor.levels if not isinstance(level, str)])

    @property
    def tensor(self) -> Tensor:
        return self.supplied.tensor if self.supplied else polynomials(self.spacing)

    @property
    def has_tensor(self) -> bool:
        """Whether the whole tensor is within reach. Uneven spacing makes its numbers very long."""
        if max(self.spacing) == len(self) - 1:
            return len(self) <= limits.TENSOR_LEVELS
        return len(self) ** 2 * max(self.spacing).bit_length() <= limits.TENSOR_BITS

    @cached_property
    def trends(self) -> Tensor:
        """A quantitative factor's vectors up to the cubic."""
        if self.supplied:
            return Tensor(self.supplied.tensor.vectors[: len(TRENDS) + 1])
        return polynomials(self.spacing, len(TRENDS))

    @property
    def is_cut_short(self) -> bool:
        """Whether it has components above the cubic, which are not tested."""
        return self.is_quantitative and len(self) > len(TRENDS) + 1


class FactorialDesign(Struct, frozen=True, dict=True):
    axes: list[Axis]
    has_replicates: bool  # as axis 0
    highest: int  # the most factors in a term that is tested
    interactions: tuple[AxisTerm, ...] = ()  # those that a fraction tests
    left_out: tuple[AxisTerm, ...] = ()  # those that it was offered, but has aliased

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def factors(self) -> range:
        return range(self.has_replicates, len(self.axes))

    @cached_property
    def terms(self) -> list[AxisTerm]:
        orders = range(1, self.highest + 1)
        crossed = [term for order in orders for term in combinations(self.factors, order)]
        crossed += self.interactions
        return [(0,), *crossed] if self.has_replicates else crossed

    def shape_of(self, term: AxisTerm) -> tuple[int, ...]:
        return tuple(len(self.axes[index]) for index in term)

    def named(self, term: AxisTerm) -> str:
        return ":".join(self.axes[index].name for index in term)

    def cell(self, codes: Sequence[int]) -> str:
        pairs = zip(self.axes, codes, strict=True)
        return ", ".join(f"{axis.name} = {axis.factor.labels[code]}" for axis, code in pairs)


def design_of(problem: NovanProblem, table: DataTable) -> FactorialDesign:
    """The axes and terms of the problem. No row may lack a factor or its replicate."""
    factors = table.factors(problem.factors)
    for factor in factors:
        if len(factor) == 1:
            text = f"{factor.name} has only the level {factor.labels[0]}"
            raise InputError(text, "Take it out of FACTORS.")
    replicates = table.factors([problem.replicate] if problem.replicate else [])
    replicates = [factor for factor in replicates if len(factor) > 1]
    axes = [
        Axis(factor, factor.name in problem.quantitative, problem.tensors.get(len(factor)))
        for factor in replicates + factors
    ]
    return FactorialDesign(axes, bool(replicates), min(problem.pool - 1, len(factors)))


def counts_by_order(sizes: Sequence[int]) -> list[int]:
    """For sets of 0, 1, 2 ... axes, the sum over the sets of the product of their sizes."""
    counts = [1]
    for size in sizes:
        counts = [a + size * b for a, b in zip([*counts, 0], [0, *counts], strict=True)]
    return counts
