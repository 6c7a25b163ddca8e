"""One table for each combination of the BY columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.tape.spill import Spool, StoredBlock


def groups(
    table: DataTable, factors: Sequence[Factor], spool: Spool
) -> Iterator[tuple[dict[str, str], DataTable]]:
    """Each group's labels and rows, in level order. No row may lack one of the columns."""
    pieces: dict[tuple[int, ...], list[StoredBlock]] = {}
    rows: dict[tuple[int, ...], int] = {}
    for block in table.blocks():
        codes = np.array([factor.codes(block) for factor in factors])
        order = np.lexsort(codes[::-1])
        codes, block = codes[:, order], block.take(order)
        edges = [0, *(np.flatnonzero(np.diff(codes).any(axis=0)) + 1).tolist(), len(block)]
        keys = list(map(tuple, codes[:, edges[:-1]].T.tolist()))
        if len(pieces) + sum(key not in pieces for key in keys) > limits.LEVELS:
            raise InputError(f"BY makes over {limits.LEVELS} groups", "Name fewer columns in BY.")
        for key, (start, stop) in zip(keys, pairwise(edges), strict=True):
            pieces.setdefault(key, []).append(spool.keep(block.take(slice(start, stop))))
            rows[key] = rows.get(key, 0) + stop - start
    for key in sorted(pieces):
        labels = {f.name: f.labels[code] for f, code in zip(factors, key, strict=True)}
        yield labels, replace(table, pieces=pieces[key], rows=rows[key], dropped={})
        if table.passed_over:  # the first group's listing counts them
            table = replace(table, passed_over={})
