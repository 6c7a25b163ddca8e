"""Two-level plans that NOVAN cannot take: telling centre points from a slip, and where to go."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from batchstat import limits
from batchstat.diagnostics import listed
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.novan.design import FactorialDesign
from batchstat.numerics.arrays import IndexMatrix, Indices


def refuse_centre_points(
    design: FactorialDesign, table: DataTable, responses: Sequence[str]
) -> None:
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
        if (
            not any(isinstance(value, str) for value in levels)
            and levels[middle] != sorted(levels)[1]
        ):
            return  # a control, such as a dose of 0, is no centre
    has_values = np.logical_and.reduce([block[name].present for name in responses])
    at_corner, categories = has_values & ~at_centre, np.delete(codes, centred, axis=0).T
    blocks = design.axes[0].factor.codes(block) * design.has_replicates
    centres, corners = (
        set(map(tuple, categories[at & has_values])) for at in (at_centre, at_corner)
    )
    hint = "POOL10 takes them in a balanced plan with few values missing. For this one use LSQRS."
    if corners and centres == corners and _is_balanced(codes[:, at_corner], blocks[at_corner]):
        names = " ".join(quoted_name(factor.name) for factor in factors)
        hint = f"POOL10 takes them, and tests for curvature: give it FACTORS {names}"
        hint += f" and BLOCK {quoted_name(design.axes[0].name)}." if design.has_replicates else "."
    rows = block.rows[at_centre].tolist()
    text = (
        f"rows {listed(rows, 6)} are centre points"
        if rows[1:]
        else f"row {rows[0]} is a centre point"
    )
    text += " of a two-level plan, which NOVAN does not take"
    raise table.error(rows[0], factors[centred[0]].name, text, hint)


def _is_balanced(codes: IndexMatrix, blocks: Indices) -> bool:
    """Whether these corners, by factors and rows, are of a kind that POOL10 is sure to take."""
    is_plus = codes > codes.min(axis=1)[:, None]
    points = [sum(plus << bit for bit, plus in enumerate(row)) for row in is_plus.T.tolist()]
    runs: dict[int, Counter[int]] = {}
    for label, point in zip(blocks.tolist(), points, strict=True):
        runs.setdefault(label, Counter())[point] += 1
    first, *others = runs.values()
    if len(set(points)) > limits.TWO_LEVEL_RUNS or len(first) < 2:
        return False
    if not others and len(first) == len(points) == 2 ** len(codes) - 1:
        return True  # a full factorial that has lost one run
    signs = np.vstack([np.ones(len(points), int), 2 * is_plus - 1])
    if np.count_nonzero(signs @ signs.T) > len(signs):
        return False
    # Blocks must be alike, or be cosets of one group, each used evenly.
    group = {point ^ min(first) for point in first}
    return all(block == first for block in others) or (
        len(set(Counter(points).values())) == 1
        and all(a ^ b in group for a in group for b in group)
        and all(
            {point ^ min(block) for point in block} == group and len(set(block.values())) == 1
            for block in runs.values()
        )
    )
