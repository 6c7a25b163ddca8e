"""Whether a column holds numbers or words, judged on the whole of it."""

from __future__ import annotations

import re

import numpy as np
from msgspec import Struct

from batchstat.formats.numbers import RANGE_MEND, is_infinity, is_out_of_range
from batchstat.numerics.codes import tally
from batchstat.numerics.wholes import Array
from batchstat.tape.blocks import MISSING, NUMBER, Cells

# Such as <0.5, 12% and 3,5: these do not make a column of numbers into a column of words.
_SPOILT_NUMBER = re.compile(r"[^\w\s]{0,2} ?\d[\d.,]*(?:[eE][+-]?\d+)? ?[^\w\s]?")


class Census(Struct):
    numbers: int = 0
    words: int = 0
    spoilt: int = 0  # words that are nearly numbers
    unbounded: int = 0  # those of them that are infinite or out of range
    missing: int = 0
    first_word: tuple[int, str] | None = None  # its row and text

    def add(self, cells: Cells, rows: Array) -> None:
        if cells.codes is None:
            self.numbers += len(cells)
            return
        others = int(np.count_nonzero(cells.codes))
        missing = int(np.count_nonzero(cells.codes == MISSING))
        self.missing += missing
        self.numbers += len(cells) - others
        self.words += others - missing
        counts: list[int] = []
        for code, word in enumerate(cells.words, 1):
            unbounded = is_infinity(word) or is_out_of_range(word)
            if unbounded or _SPOILT_NUMBER.fullmatch(word):
                counts = counts or tally(cells.codes, len(cells.words) + 1)
                self.unbounded += counts[code] * unbounded
                self.spoilt += counts[code]
        if self.first_word is None and others > missing:
            at = int((cells.codes > NUMBER).argmax())
            self.first_word = int(rows[at]), cells.words[cells.codes[at] - 1]

    @property
    def is_words(self) -> bool:
        if not self.numbers:
            return self.words > self.unbounded
        return self.words - self.spoilt > self.numbers + self.spoilt


def stray_word(name: str, word: str, could_be_class: bool) -> tuple[str, str]:
    """The complaint and the mend for a word where a number is due."""
    shown = word if len(word) <= 40 else word[:37] + "..."
    if is_infinity(word):
        return f"column {name} holds an infinity", "Give a finite number, or NA if it is missing."
    if is_out_of_range(word):
        return f"'{shown}' in column {name} is out of range", RANGE_MEND
    mend = "Correct the cell. If it marks a missing value, name it with MISSING= on $EXEC."
    if re.fullmatch(r"[-+]?[\d.,]+", word) and re.search(r"\d[.,]", word):
        mend = "Write the whole column with one decimal mark. DECIMAL= on $EXEC says which."
    if could_be_class:
        mend += " If the column holds levels, name it in a CLASS statement."
    return f"'{shown}' in column {name} is not a number", mend
