"""The list of every cell, which was all that the original printed."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, product

import numpy as np

from batchstat import limits
from batchstat.jobs.screen.analysis import Ranking
from batchstat.jobs.screen.identifiers import Identifiers
from batchstat.jobs.screen.rankings import MEMBERS
from batchstat.numerics.arrays import Mask
from batchstat.numerics.sums.crossings import Combination
from batchstat.report import Column, Kind, Table, Value, verbatim
from batchstat.reporting.tables.shared import COUNT, LEVEL, MEAN, TERM, VARIANCE

_COLUMNS = (
    Column("cell", "Cell", Kind.COUNT),
    # The listing has room for the factors and the levels only when each are run together.
    *(
        Column(name, "", Kind.TEXT, listed=False)
        for member in MEMBERS
        for name in (member.name, f"{member.name}_level")
    ),
    TERM,
    LEVEL,
    COUNT,
    MEAN,
    Column("uncorrected_ss", "Sum of squares"),
    VARIANCE,
)


def cell_table(ranking: Ranking) -> Table:
    screening = ranking.screening
    identifiers = Identifiers(screening.candidates.kept)
    notes = [
        f"A cell is level * {identifiers.factor_room} + factor, joined for each way. "
        "Sums of squares are uncorrected. Empty cells are left out.",
        f"A cell of fewer than {screening.problem.minimum} rows has no variance, "
        "and is not subdivided here.",
    ]
    rows: list[list[Value]] = []
    for ways in range(1, screening.ways + 1):
        shown = {
            members: _shown(ranking, members)
            for members in ranking.surfaces
            if len(members) == ways
        }
        count = sum(int(np.count_nonzero(cells)) for cells in shown.values())
        if len(rows) + count > limits.LISTED_CELLS:
            notes.append(
                f"The {count} cells of pass {ways} are not listed: "
                f"the limit is {limits.LISTED_CELLS} lines."
            )
            break
        keyed_rows = (row for item in shown.items() for row in _rows(ranking, identifiers, *item))
        rows += [row for _, row in sorted(keyed_rows, key=lambda entry: entry[0])]
    title = f"Cells for {verbatim(ranking.response)}"
    return Table("cells", title, _COLUMNS, rows, notes, ranking.response)


def _shown(ranking: Ranking, members: Combination) -> Mask:
    shown: Mask = ranking.cells(members).counts > 0
    if len(members) > 1:
        parents = ranking.cells(members[:-1]).counts
        shown &= parents[..., None] >= ranking.screening.problem.minimum
    return shown


def _rows(
    ranking: Ranking, identifiers: Identifiers, members: Combination, shown: Mask
) -> Iterator[tuple[tuple[tuple[int, int], ...], list[Value]]]:
    """Each row, after a key that keeps the subdivisions of one cell together."""
    screening, cells = ranking.screening, ranking.cells(members)
    candidates = screening.candidates_in(members)
    indices = product(
        *([(factor.number, level) for level in range(len(factor))] for factor in candidates)
    )
    factors = [candidate.name for candidate in candidates]
    term, square_unit = ":".join(factors), cells.unit**2
    for is_shown, key, identifier, squares, (n, mean, variance) in zip(
        shown.ravel().tolist(),
        indices,
        identifiers.of(members),
        cells.squares.ravel().tolist(),
        screening.weighing.moments(cells),
        strict=True,
    ):
        if is_shown:
            names: list[Value] = [None] * (2 * len(MEMBERS) + 2)
            if screening.problem.name_cells:
                labels = [
                    candidate.labels[i] for candidate, (_, i) in zip(candidates, key, strict=True)
                ]
                names[: 2 * len(labels)] = chain(*zip(factors, labels, strict=True))
                names[-2:] = term, ":".join(labels)
            yield key, [identifier, *names, n, mean, squares * square_unit, variance]
