"""Products of a few long rows of doubles, in pieces that the BLAS does on one thread.

On a busy machine its threads spend many times longer waiting for one another than working.
Sums are taken in another order, which changes nothing where they are exact.
"""

from __future__ import annotations

import numpy as np

from batchstat.numerics.integers import Array

_ONE_THREAD = 2**18  # multiplications, above which OpenBLAS shares out a product
_LEAST_PIECE = 128  # if pieces would be shorter, the rows are many and threads may pay


def inner_products(left: Array, right: Array) -> Array:
    """left @ right.T"""
    total = np.zeros((len(left), len(right)))
    for some in _pieces(left.shape[1], total.size):
        total += left[:, some] @ right[:, some].T
    return total


def combinations(weights: Array, rows: Array) -> Array:
    """weights @ rows"""
    found = np.empty((len(weights), rows.shape[1]))
    for some in _pieces(rows.shape[1], weights.size):
        np.matmul(weights, rows[:, some], out=found[:, some])
    return found


def _pieces(length: int, work_each: int) -> list[slice]:
    step = _ONE_THREAD // work_each
    if step < _LEAST_PIECE:
        return [slice(None)]
    return [slice(start, start + step) for start in range(0, length, step)]
