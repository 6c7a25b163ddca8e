"""How many threads the BLAS may use. No other module decides that.

The policy is that the BLAS gets only the cores on which nothing else of the run is working, since
threads that share a core spend longer waiting for one another than working. A user's own setting
of an environment variable stands. No result depends on any of this.

The command line calls this module before numpy is loaded, so it imports numpy only when needed.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from batchstat.numerics.arrays import DoubleMatrix

_ONE_THREAD = 2**18  # multiplications, above which OpenBLAS shares out a product
_LEAST_PIECE = 128  # if pieces would be shorter, the rows are many and threads may pay


def sleep_when_idle() -> None:
    """Keep idle threads from spinning. OpenBLAS reads this when numpy is first imported."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")


def one_thread_in_new_processes() -> None:
    """Call this before starting worker processes, which fill the cores by themselves."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@contextmanager
def shared_among(callers: int) -> Iterator[None]:
    """Divide the BLAS's threads among so many Python threads that will call it at once."""
    from threadpoolctl import ThreadpoolController

    libraries = ThreadpoolController().select(user_api="blas")
    threads = min((library["num_threads"] for library in libraries.info()), default=1)
    with libraries.limit(limits=max(1, threads // callers)):
        yield


def inner_products(left: DoubleMatrix, right: DoubleMatrix) -> DoubleMatrix:
    """left @ right.T for a few long rows, on one thread. Sums are taken in another order."""
    import numpy as np

    total = np.zeros((len(left), len(right)))
    for piece in _pieces(left.shape[1], total.size):
        total += left[:, piece] @ right[:, piece].T
    return total


def combinations(weights: DoubleMatrix, rows: DoubleMatrix) -> DoubleMatrix:
    """weights @ rows for a few long rows, on one thread."""
    import numpy as np

    product = np.empty((len(weights), rows.shape[1]))
    for piece in _pieces(rows.shape[1], weights.size):
        np.matmul(weights, rows[:, piece], out=product[:, piece])
    return product


def _pieces(length: int, work_each: int) -> list[slice]:
    """Runs of columns too short for OpenBLAS to share out.

    `shared_among` cannot serve here: its limit is the whole process's, and two threads may be
    multiplying.
    """
    step = _ONE_THREAD // work_each
    if step < _LEAST_PIECE:
        return [slice(None)]
    return [slice(start, start + step) for start in range(0, length, step)]
