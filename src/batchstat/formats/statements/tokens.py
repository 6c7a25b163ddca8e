"""Words of a statement, each knowing where it was written."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction

from msgspec import Struct

from batchstat.diagnostics import InputError, Place, suggest
from batchstat.formats.cards.card import Card
from batchstat.formats.numbers import number
from batchstat.formats.text import one_line

_DOUBLE, _SINGLE = '"\u201c\u201d\u201e', "'\u2018\u2019"
QUOTES, SINGLE_QUOTES = _DOUBLE + _SINGLE, _SINGLE
QUOTED = rf'[{_DOUBLE}](?:[^{_DOUBLE}]|"")*[{_DOUBLE}]|[{_SINGLE}](?:[^{_SINGLE}]|\'\')*[{_SINGLE}]'


class Token(Struct, frozen=True):
    text: str  # without its quotes
    card: Card
    start: int
    end: int
    quoted: bool = False

    @classmethod
    def at(cls, card: Card, start: int, end: int) -> Token:
        text = one_line(card.text[start:end])
        if not text or text[0] not in QUOTES:
            return cls(text, card, start, end)
        if not re.fullmatch(QUOTED, text):
            raise card.error("this quote is not closed", "End the name with a like quote.", start)
        return cls(text[1:-1].replace(text[0] * 2, text[0]), card, start, end, True)

    @property
    def place(self) -> Place:
        return self.card.place(self.start, self.end)

    def is_symbol(self, *symbols: str) -> bool:
        return not self.quoted and self.text in symbols

    def error(self, text: str, hint: str) -> InputError:
        return InputError(text, hint, self.place)

    def number(self, what: str) -> Fraction:
        """A decimal, or a fraction such as 1/3."""
        numerator, slash, denominator = self.text.partition("/")
        value, divisor = number(numerator), number(denominator) if slash else 1
        if value is None or not divisor:
            raise self.error(
                f"{what} is '{self.text}', which is not a number", "Write it like 2.5."
            )
        return value / divisor

    def integer(self, what: str, low: int, high: int | None = None) -> int:
        value = number(self.text)
        if (
            value is None
            or value.denominator != 1
            or value < low
            or value > (value if high is None else high)
        ):
            bounds = f"from {low} to {high}" if high is not None else f"of {low} or more"
            raise self.error(f"{what} cannot be '{self.text}'", f"Give a whole number {bounds}.")
        return int(value)

    def choice(self, what: str, choices: Collection[str]) -> str:
        """The upper-case keyword that this word is, in any case."""
        if self.text.upper() not in choices:
            raise self.error(f"{what} cannot be '{self.text}'", suggest(self.text, choices))
        return self.text.upper()


def tokens(pieces: Sequence[Token], pattern: re.Pattern[str]) -> Iterator[Token]:
    """The pattern's matches in stretches of cards."""
    for piece in pieces:
        for match in pattern.finditer(piece.card.text, piece.start, piece.end):
            yield Token.at(piece.card, *match.span())


class Cursor:
    """Words that a parser takes from left to right. Those that it looks for are in upper case."""

    def __init__(self, words: Sequence[Token]) -> None:
        self._words, self._at = words, 0

    def _peek(self, ahead: int = 0) -> Token | None:
        return self._words[self._at + ahead] if self._at + ahead < len(self._words) else None

    def _is_next(self, *symbols: str, ahead: int = 0) -> bool:
        word = self._peek(ahead)
        return word is not None and not word.quoted and word.text.upper() in symbols

    def _accept(self, *symbols: str) -> Token | None:
        if not self._is_next(*symbols):
            return None
        self._at += 1
        return self._words[self._at - 1]
