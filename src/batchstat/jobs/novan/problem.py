"""A factorial problem, the same from punched cards and from statements."""

from __future__ import annotations

from collections.abc import Mapping

from msgspec import Struct, field

from batchstat.diagnostics import Place
from batchstat.jobs.common.tensors import SuppliedTensor

DEFAULT_POOL = 3


class NovanProblem(Struct, frozen=True):
    responses: tuple[str, ...]
    factors: tuple[str, ...]
    quantitative: frozenset[str]
    replicate: str | None
    pool: int = DEFAULT_POOL  # interactions of this many factors and more go to the residual
    fraction: bool = False
    components: bool = False
    plot: bool = False
    tensors: Mapping[int, SuppliedTensor] = field(default_factory=dict)  # by number of levels
    # A fraction also fits these interactions, and those of up to `order` factors that it can.
    interactions: Mapping[tuple[str, ...], Place] = field(default_factory=dict)
    order: int = 1
    fraction_place: Place | None = None
