"""What a problem leaves on its two tapes for RESUME. docs/cards.md gives the layout."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np
from msgspec import Struct

from batchstat.diagnostics import InputError
from batchstat.formats.tables.table import DataTable, Loader
from batchstat.jobs.screen.cards.observations import RESPONSES, factor_names
from batchstat.jobs.screen.identifiers import Identifiers
from batchstat.jobs.screen.passes import CellSums, Passes
from batchstat.jobs.screen.problem import MOST_WAYS
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision import integers
from batchstat.numerics.sums.crossings import Combination
from batchstat.tape.blocks import Block, Cells
from batchstat.tape.labels import read_labels
from batchstat.tape.reel import ReelReader, ReelWriter
from batchstat.tape.spill import Spool
from batchstat.tape.tables import TableReader, write_table

FORMAT = 1
# The items of the parameter card that the tapes depend on.
FIXED_ITEMS = ("NBR", "FMAX", "R", "S")

_FORMAT, _PASSES, _DIGEST = "SCREEN_FORMAT", "PASSES", "OBSERVATIONS"
_CELLS_PER_BLOCK = 2**14
_RERUN = "Mount the two reels that one run wrote, or run the observation cards again."


class Checkpoint(Struct, frozen=True):
    """The table that opens the tape of sums."""

    items: Mapping[str, int]
    passes: int
    digest: str


def observation_names(factors: int) -> list[str]:
    return ["TOTAL", *factor_names(factors), *RESPONSES]


def digest_of(table: DataTable) -> str:
    """A fingerprint of the observations that does not depend on how they are blocked."""
    digest = hashlib.sha256()
    for block in table.blocks():
        total, *levels, x, y = (block[name].numbers.digits for name in table.names)
        wide = np.stack([total, x, y], axis=1).astype("<i8").view(np.uint8)
        present = [block[name].present for name in RESPONSES]
        narrow = np.array([*levels, *present], np.uint8).T
        digest.update(np.hstack([wide, narrow]).tobytes())
    return f"sha256:{digest.hexdigest()}"


def read_observations(reel: ReelReader, checkpoint: Checkpoint, spool: Spool) -> DataTable:
    names = observation_names(checkpoint.items["FMAX"])
    stranger = reel.error(
        f"{reel.name} does not hold the observations from which the sums were made", _RERUN
    )
    read_labels(reel)
    reader = TableReader.next_on(reel)
    if reader is None or reader.names != names:
        raise stranger
    loader = Loader(names, spool, lambda row, name: None)
    for block in reader.blocks():
        if not all(
            _is_integral(c) and c.numbers.digits.dtype != object for c in block.columns.values()
        ):
            raise stranger
        loader.add(block)
    if loader.rows != checkpoint.items["NBR"] or digest_of(loader.table()) != checkpoint.digest:
        raise stranger
    return loader.table()


def write_sums(reel: ReelWriter, checkpoint: Checkpoint, passes: Passes) -> None:
    numbers = {_FORMAT: FORMAT, **checkpoint.items, _PASSES: checkpoint.passes}
    columns = {name: _cells([value]) for name, value in numbers.items()}
    columns[_DIGEST] = Cells(Decimals.of([0]), np.array([1]), (checkpoint.digest,))
    write_table(reel, list(columns), [Block.numbered(columns)])
    names = _sum_names(passes)
    blocks = (
        Block.numbered(dict(zip(names, map(_cells, zip(*rows, strict=True)), strict=True)))
        for rows in _sum_rows(passes, checkpoint.passes)
    )
    write_table(reel, names, blocks)


def _sum_rows(passes: Passes, finished: int) -> Iterator[list[tuple[int, ...]]]:
    identifiers = Identifiers(passes.candidates)
    rows: list[tuple[int, ...]] = []
    for members in _combinations(passes, finished):
        by_response = list(passes.cell_sums[members].values())
        arrays = [
            by_response[0].counts,
            *(array for sums in by_response for array in (sums.sums, sums.squares)),
        ]
        cells = zip(
            identifiers.of(members, True), *(a.ravel().tolist() for a in arrays), strict=True
        )
        if len(rows) >= _CELLS_PER_BLOCK:
            yield rows
            rows = []
        rows += [cell for cell in cells if cell[1]]
    yield rows


def read_checkpoint(reel: ReelReader) -> Checkpoint:
    read_labels(reel)
    reader = TableReader.next_on(reel)
    if reader is None or reader.names[0] != _FORMAT:
        hint = f"U1 holds the observations, and U2 the sums. {_RERUN}"
        raise reel.error(f"{reel.name} does not hold SCREEN's sums", hint)
    blocks = list(reader.blocks())
    if [len(block) for block in blocks] != [1]:
        raise _malformed(reel)
    row = {name: blocks[0][name].values()[0] for name in reader.names}
    if row[_FORMAT] != FORMAT:
        hint = f"This batchstat reads format {FORMAT}. Use a newer one."
        raise reel.error(f"{reel.name} holds sums of format {row[_FORMAT]}", hint)
    numbers = {name: int(value) for name, value in row.items() if isinstance(value, Fraction)}
    if not numbers.keys() >= {*FIXED_ITEMS} or not 1 <= numbers.get(_PASSES, 0) <= MOST_WAYS:
        raise _malformed(reel)
    items = {name: numbers[name] for name in FIXED_ITEMS}
    return Checkpoint(items, numbers[_PASSES], str(row.get(_DIGEST)))


def read_sums(reel: ReelReader, checkpoint: Checkpoint, passes: Passes) -> None:
    """Put the finished passes in `passes.cell_sums`. The reel stands just after the checkpoint."""
    reader, names = TableReader.next_on(reel), _sum_names(passes)
    if reader is None or reader.names != names:
        raise _malformed(reel)
    blocks = list(reader.blocks())
    if not blocks or not all(_is_integral(cells) for b in blocks for cells in b.columns.values()):
        raise _malformed(reel)
    if next(reel.records(), None):
        hint = "Run the observation cards again, with units that no other problem of the step has."
        raise reel.error(f"{reel.name} holds the sums of several problems", hint)
    cells, *stored = (np.concatenate([b[name].numbers.digits for b in blocks]) for name in names)
    # Empty cells are not stored, so they take the zero that is added at the end.
    stored = [np.append(column, 0) for column in stored]
    order = cells.argsort()
    cells = cells[order]
    identifiers = Identifiers(passes.candidates)
    for members in _combinations(passes, checkpoint.passes):
        wanted = np.array(identifiers.of(members, True))
        at = np.minimum(cells.searchsorted(wanted), len(cells) - 1)
        shape = [passes.candidates[factor].width for factor in members]
        rows = np.where(cells[at] == wanted, order[at], -1).reshape(shape)
        counts, *moments = (column[rows] for column in stored)
        if counts.min() < 0 or counts.sum() != passes.table.rows:
            raise _malformed(reel)
        passes.cell_sums[members] = {
            name: CellSums(counts, moments[2 * i], moments[2 * i + 1], Fraction(1, divisor))
            for i, (name, divisor) in enumerate(passes.responses.items())
        }


def _combinations(passes: Passes, finished: int) -> Iterator[Combination]:
    return (members for ways in range(1, finished + 1) for members in passes.every(ways))


def _sum_names(passes: Passes) -> list[str]:
    moments = (f"{what}_{name}" for name in passes.responses for what in ("SUM", "SQUARES"))
    return ["CELL", "COUNT", *moments]


def _cells(values: Sequence[int]) -> Cells:
    return Cells(Decimals(integers.array(values)))


def _is_integral(cells: Cells) -> bool:
    return not cells.words and cells.numbers.power == 0 and cells.numbers.shifts is None


def _malformed(reel: ReelReader) -> InputError:
    return reel.damaged("does not complete the sums that SCREEN writes")
