"""Rows as a CSV file that is read back to the same values."""

from __future__ import annotations

import csv
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from batchstat import limits
from batchstat.jobs.common.restatement import spelled
from batchstat.printer.sheets import csv_lines
from batchstat.tape.blocks import Block, Cells

_MISSING = "NA"  # and not an empty cell, lest a row look like a remark or a gap
_MOST_ZEROS = 9
_MOST_DECIMALS = 20
_ROWS_AT_ONCE = 2**14


class DataFile:
    """A CSV file to write. `options` and `restorations` are known once `parts` has been read."""

    def __init__(self, blocks: Iterable[Block], unused: Collection[str] = ()) -> None:
        self._blocks, self._unused = blocks, unused
        self._words: dict[str, dict[str, None]] = {}  # by column, those that need care
        self.rows = 0

    def parts(self) -> Iterator[bytes]:
        for block in self._blocks:
            if not self._words:
                self._words = {name: {} for name in block.columns}
                yield csv_lines([block.columns]).encode()
            for name in block.columns.keys() - set(self._unused):
                self._words[name].update(dict.fromkeys(filter(_needs_care, block[name].words)))
            for start in range(0, len(block), _ROWS_AT_ONCE):
                batch = block.take(slice(start, start + _ROWS_AT_ONCE))
                rows = zip(*map(_fields, batch.columns.values()), strict=True)
                yield ("\n".join(map(",".join, rows)) + "\n").encode()
            self.rows += len(block)

    @property
    def options(self) -> list[str]:
        """Options for $EXEC that settle what an odd name or word could make the reader misjudge."""
        is_plain = all(spelled(name) == name for name in self._words)
        has_commas = any("," in word for words in self._words.values() for word in words)
        return ["SEP=COMMA", "SKIP=0"] * (not is_plain) + ["DECIMAL=POINT"] * has_commas

    @property
    def restorations(self) -> Iterator[str]:
        """Statements that take off the apostrophes which keep a spreadsheet from running text."""
        for name, words in self._words.items():
            column = spelled(name)
            if (guarded := _read_back(name)) != name:
                yield f"LET {column} = {spelled(guarded)}"
            for word in words:
                if (guarded := _read_back(word)) != word:
                    test = f"{column} = {_text(guarded)}"
                    yield f"LET {column} = if({test}, {_text(word)}, {column})"


def _read_back(text: str) -> str:
    """Text as a CSV file holds it, with an apostrophe first if it looks like a formula."""
    return next(csv.reader([csv_lines([[text]])]))[0]


def _needs_care(word: str) -> bool:
    return "," in word or _read_back(word) != word


def _text(word: str) -> str:
    return "'" + word.replace("'", "''") + "'"


def _fields(cells: Cells) -> list[str]:
    values, indices = cells.numbers.distinct()
    texts = [number_text(whole, values.power) for whole in values.integers.tolist()]
    if cells.codes is not None:
        others = [_MISSING, *(csv_lines([[word]])[:-1] for word in cells.words)]
        codes = cells.codes.astype(np.int64)
        indices = np.where(codes, len(texts) + np.maximum(codes, 0), indices)
        texts += others
    fields: list[str] = np.array(texts, object)[indices].tolist()
    return fields


def number_text(whole: int, power: int) -> str:
    """whole * 10**power exactly, with the decimals of its column unless those are very many."""
    if -_MOST_DECIMALS <= power <= _MOST_ZEROS and abs(whole) < 10 ** (2 * _MOST_DECIMALS):
        return _plain(whole, power)
    if not whole:
        return "0"
    digits = str(abs(whole))
    zeros = len(digits) - len(digits.rstrip("0"))
    size = power + len(digits) - 1
    exponent = max(-limits.NUMBER_EXPONENT, min(size, limits.NUMBER_EXPONENT))
    exponent *= abs(size) > _MOST_ZEROS
    mantissa = _plain(whole // 10**zeros, power + zeros - exponent)
    return f"{mantissa}E{exponent}" if exponent else mantissa


def _plain(whole: int, power: int) -> str:
    if power >= 0:
        return str(whole * 10**power)
    digits = str(abs(whole)).rjust(1 - power, "0")
    return f"{'-' * (whole < 0)}{digits[:power]}.{digits[power:]}"
