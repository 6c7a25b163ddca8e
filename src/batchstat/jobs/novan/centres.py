"""Telling centre points, which NOVAN cannot take, from a slip in the data."""

from __future__ import annotations

import numpy as np

from batchstat import limits
from batchstat.diagnostics import listed
from batchstat.formats.statements.script import quoted_name
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.novan.design import FactorialDesign


def refuse_centre_points(design: FactorialDesign, table: DataTable) -> None:
    """Raise if the factors of three levels each have one that meets only those of the others."""
    factors = [design.axes[index].factor for index in design.factors]
    centred = [at for at, factor in enumerate(factors) if len(factor) == 3]
    if len(centred) < 2 or max(map(len, factors)) > 3 or table.rows > limits.TWO_LEVEL_ROWS:
        return
    block = table.whole()
    codes = np.array([factor.codes(block) for factor in factors])
    for level in (1, 0, 2):
        at_centre = codes[centred[0]] == level
        middles = codes[centred, at_centre.argmax()]
        if ((codes[centred] == middles[:, None]) == at_centre).all():
            break
    else:
        return
    for at, middle in zip(centred, middles.tolist(), strict=True):
        levels = factors[at].levels
        if not any(isinstance(own, str) for own in levels) and levels[middle] != sorted(levels)[1]:
            return  # a control, such as a dose of 0, is no centre
    corners, others = codes[:, ~at_centre], np.delete(codes, centred, axis=0).T
    is_covered = set(map(tuple, others[at_centre])) == set(map(tuple, others[~at_centre]))
    signs = np.vstack(
        [np.ones(corners.shape[1], int), 2 * (corners > corners.min(axis=1)[:, None]) - 1]
    )
    # POOL10 takes any plan whose corners are orthogonal.
    is_orthogonal = np.count_nonzero(signs @ signs.T) == len(signs)
    rows = block.rows[at_centre].tolist()
    names = " ".join(quoted_name(factor.name) for factor in factors)
    hint = f"POOL10 takes them, and tests for curvature: give it FACTORS {names}"
    hint += f" and BLOCK {quoted_name(design.axes[0].name)}." if design.has_replicates else "."
    if not (is_orthogonal and is_covered):
        hint = "POOL10 takes them in a balanced plan. This one is not, so use LSQRS."
    text = "is a centre point" if len(rows) == 1 else "are centre points"
    raise table.error(
        rows[0],
        factors[centred[0]].name,
        f"{'row' if len(rows) == 1 else 'rows'} {listed(rows, 6)} {text} of a two-level plan, "
        "which NOVAN does not take",
        hint,
    )
