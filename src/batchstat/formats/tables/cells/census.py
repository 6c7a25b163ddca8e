"""Whether a column holds numbers or words, judged on the whole of it."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
from msgspec import Struct, field

from batchstat.formats.numbers import (
    RANGE_HINT,
    accounting_negative,
    figures_and_sign,
    is_infinity,
    is_out_of_range,
    number,
)
from batchstat.formats.tables.cells.dates import DATE_ORDERS, possible_orders
from batchstat.numerics.arrays import Mask
from batchstat.numerics.columns.codes import look_up, tally
from batchstat.tape.blocks import MISSING, NUMBER, Cells

# Such as <0.5, 12% and 3,5: these do not make a column of numbers into a column of words.
_SPOILT_NUMBER = re.compile(r"[^\w\s]{0,2} ?\d[\d.,]*(?:[eE][+-]?\d+)? ?[^\w\s]?")
_MAY_BE_FIGURES = re.compile(r"^[^a-z]|^inf|^[a-z]{1,2}\$", re.IGNORECASE)
_ZERO = re.compile(r"[-+]?(?:0+[.,]?0*|[.,]0+)(?:[eE][-+]?\d{1,3})?")
# Such as <0.5, >100, <LOD and BDL, but not pandas's <NA>.
_CENSORED = (
    r"(?i)=?[<>\u2264\u2265\u2266\u2267\u2a7d\u2a7e\uff1c\uff1e][^<>]*\w[^<>]*|bdl|b?lo[dq]|blq"
)


class Census(Struct):
    numbers: int = 0  # with the words that only spell one, such as the label 1.10
    words: int = 0
    spoilt: int = 0  # words that are nearly numbers
    unbounded: int = 0  # those of them that are infinite or out of range
    missing: int = 0
    signs: Counter[str] = field(default_factory=Counter)  # words like 41% and $5, by their signs
    negatives: int = 0  # words like (1.30) and 1.30-, which are numbers where one is needed
    brackets: int = 0  # those of them that are in brackets
    has_minus: bool = False  # whether some value is written with a leading minus
    date_orders: frozenset[str] = DATE_ORDERS  # those in which every date can be read

    @classmethod
    def of(cls, cells: Cells) -> Census:
        census = cls()
        census.add(cells)
        return census

    def add(self, cells: Cells) -> None:
        self.has_minus = self.has_minus or _has_leading_minus(cells)
        if cells.codes is None:
            self.numbers += len(cells)
            return
        others = int(np.count_nonzero(cells.codes))
        missing = int(np.count_nonzero(cells.codes == MISSING))
        self.missing += missing
        self.numbers += len(cells) - others
        self.words += others - missing
        if others == missing or not any(map(_MAY_BE_FIGURES.search, cells.words)):
            return
        counts = tally(cells.codes, len(cells.words) + 1)[1:]
        for word, count, sign in zip(cells.words, counts, _signs(cells), strict=False):
            if not count:
                continue
            if sign is not None and accounting_negative(word):
                self.negatives += count
                self.brackets += count * ("(" in word)
            elif sign == "":
                self.numbers, self.words = self.numbers + count, self.words - count
                continue
            if sign:
                self.signs[sign] += count
            unbounded = is_infinity(word) or is_out_of_range(word)
            if unbounded or _SPOILT_NUMBER.fullmatch(word):
                self.unbounded += count * unbounded
                self.spoilt += count
            if word[0].isdigit():
                self.date_orders &= possible_orders(word)

    def merge(self, later: Census) -> None:
        self.numbers += later.numbers
        self.words += later.words
        self.spoilt += later.spoilt
        self.unbounded += later.unbounded
        self.missing += later.missing
        self.has_minus |= later.has_minus
        if later.words:
            self.negatives += later.negatives
            self.brackets += later.brackets
            self.signs.update(later.signs)
            self.date_orders &= later.date_orders

    @property
    def sign(self) -> str:
        """The % or currency sign that most values have, if they have any."""
        sign, count = max(self.signs.items(), key=lambda item: item[1], default=("", 0))
        return sign if count > self.numbers else ""

    @property
    def is_amounts(self) -> bool:
        """Whether every value has the same sign."""
        return bool(self.sign) and not self.numbers and self.signs[self.sign] == self.words

    @property
    def is_figures(self) -> bool:
        """Whether it has words, and each is a number where one is needed."""
        return self.is_amounts or (not self.signs and 0 < self.negatives == self.words)

    @property
    def is_words(self) -> bool:
        if not self.numbers:
            return self.words > self.unbounded
        return self.words - self.spoilt > self.numbers + self.spoilt


def _has_leading_minus(cells: Cells) -> bool:
    stored = cells.numbers.stored
    if not len(stored) or stored.min() >= 0:
        return False
    if cells.codes is None or not cells.words:
        return True
    leads = [
        True,
        *(word[0] == "'" or not accounting_negative(word) for word in cells.words),
        False,
    ]
    return bool(look_up(leads, cells.codes[stored < 0]).any())


def _signs(cells: Cells) -> list[str | None]:
    """For each word that has a value, its sign, which is empty for 1.10 and for (1.30)."""
    assert cells.codes is not None
    valued = tally(cells.codes[cells.numbers.stored != 0], len(cells.words) + 1)[1:]
    return [
        figures_and_sign(word)[1] if count or _is_zero(word) else None
        for word, count in zip(cells.words, valued, strict=False)
    ]


def _is_zero(word: str) -> bool:
    return "0" in word and bool(_ZERO.fullmatch(figures_and_sign(word)[0]))


def strays(cells: Cells, sign: str, has_minus: bool) -> Mask:
    """The cells that cannot be numbers of a column whose values have this sign.

    If the column has a leading minus somewhere, its brackets must mean something else.
    """
    if cells.codes is None:
        return np.full(len(cells), bool(sign))
    by_code = [bool(sign), *(word_sign != sign for word_sign in _signs(cells)), False]
    flags: Mask = look_up(by_code, cells.codes).astype(bool)
    return flags | negatives(cells, only_brackets=True) if has_minus else flags


def negatives(cells: Cells, only_brackets: bool = False) -> Mask:
    """The cells that are written like (1.30), 1.30- or '-1.30."""
    if cells.codes is None:
        return np.zeros(len(cells), bool)
    by_word = (
        ("(" in word or not only_brackets) and bool(accounting_negative(word))
        for word in cells.words
    )
    return look_up([False, *by_word, False], cells.codes).astype(bool)


def without_signs(cells: Cells) -> Cells:
    """The same cells with each word as its value. None may be a stray."""
    return Cells(cells.numbers, None if cells.codes is None else np.minimum(cells.codes, NUMBER))


def is_limit(word: str) -> bool:
    """Whether a cell says only that its value lies beyond a limit, as <0.5 does."""
    return bool(re.fullmatch(_CENSORED, word))


def stray_word(
    name: str, word: str, could_be_class: bool, sign: str, has_minus: bool
) -> tuple[str, str]:
    """The complaint and the hint for a word where a number is due."""
    shown = word if len(word) <= 40 else word[:37] + "..."
    if is_infinity(word):
        return f"column {name} holds an infinity", "Give a finite number, or NA if it is missing."
    if is_out_of_range(word):
        return f"'{shown}' in column {name} is out of range", RANGE_HINT
    figures, its_sign = figures_and_sign(word)
    if sign and its_sign != sign and (its_sign or number(figures) is not None):
        text = f"'{shown}' in column {name} lacks the {sign} that the other values have"
        return text, "Write the whole column in one way."
    hint = "Correct the cell. If it marks a missing value, name it with MISSING= on $EXEC."
    negative = accounting_negative(word)
    if is_limit(word):
        hint = (
            "It gives a limit, and dropping such rows would bias the results. Put a number in its "
            "place by a rule that you report, such as half of a detection limit."
        )
    elif negative and has_minus and "(" in word:
        hint = (
            "Other cells have a minus sign, so brackets may mark an estimate. Remove them, and "
            "write a minus if the value is negative."
        )
    elif re.fullmatch(r"[-+]?[\d.,]+", negative or word) and re.search(r"\d[.,]", word):
        hint = "Write the whole column with one decimal mark. DECIMAL= on $EXEC says which."
    if could_be_class:
        hint += " If the column holds levels, name it in a CLASS statement."
    return f"'{shown}' in column {name} is not a number", hint
