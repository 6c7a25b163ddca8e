"""Free-field data cards, and observation cards read many at a time."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from batchstat.diagnostics import Diagnostic, Place, caution, counted
from batchstat.formats.cards.bulk import Batch
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fields import FREE_DATA_HINT
from batchstat.formats.cards.layout import FreeLayout
from batchstat.formats.cards.reader import CardReader
from batchstat.formats.numbers import MINUS_SIGNS
from batchstat.formats.scan import BLANK, scan
from batchstat.formats.statements.tokens import Token
from batchstat.formats.text import one_line
from batchstat.numerics.arrays import IntegerMatrix, Integers, Mask
from batchstat.numerics.columns.decimals import TENS, Decimals
from batchstat.tape.blocks import MISSING, Block, Cells

PARAMETER_CARD = FreeLayout(
    "parameter card",
    "5 M NBR FMAX R S U1 U2 MINM ALLEN",
    "M ways (1 to 3), NBR observations, FMAX factors (up to 30); R divides X and S divides Y; "
    "tape units U1 and U2; MINM observations for a variance; stop after ALLEN passes",
)
OBSERVATION_CARD = FreeLayout(
    "observation card",
    "5 TOTAL W1 W2 W3 X Y",
    "TOTAL is any number; each W has ten digits, one for each factor's level, 0 for none; "
    "X and Y are the responses; * starts a remark",
)
RESPONSES = ("X", "Y")
WORD_DIGITS = 10
MOST_FACTORS = 3 * WORD_DIGITS

_ITEMS = OBSERVATION_CARD.form.split()[1:]
_LEVEL_WORDS = slice(1, 4)
_NUMBER_DIGITS = 18
_INTEGER = re.compile(rf"[+-]?0*(\d{{1,{_NUMBER_DIGITS}}})", re.ASCII)
_LAST_DATA_COLUMN = 72
_BATCH_CARDS = 2**14


def factor_names(count: int) -> tuple[str, ...]:
    return tuple(f"F{number}" for number in range(1, count + 1))


def items_of(card: Card) -> list[Token]:
    """What is punched between column 1 and any remark."""
    matches = re.compile(r"\S+").finditer(card.content.partition("*")[0], 1)
    return [Token(one_line(word[0]), card, *word.span()) for word in matches]


def is_remark(card: Card) -> bool:
    """Whether a card has nothing to read."""
    return card.content.partition("*")[0].rstrip() in ("", "5")


def read_items(card: Card, layout: FreeLayout) -> dict[str, Token]:
    names, items = layout.form.split()[1:], items_of(card)
    expected = f"The {layout.name} is: {layout.form}"
    if not card.text.startswith("5"):
        hint = f"{expected}. {FREE_DATA_HINT}"
        raise card.error("this card has no 5 in column 1 to mark it as data", hint, 0, 1)
    if len(items) > len(names) and items[len(names)].start >= _LAST_DATA_COLUMN:
        del items[len(names) :]
    if len(items) != len(names):
        text = (
            f"this card has {counted(len(items), 'item')} after its 5, where {len(names)} are due"
        )
        raise card.error(text, f"{expected}, with blanks between. A * starts a remark.")
    return dict(zip(names, items, strict=True))


def is_card_of(layout: FreeLayout, card: Card) -> bool:
    text = card.content.partition("*")[0]
    return text.startswith("5") and len(text[1:].split()) == len(layout.form.split()) - 1


class SpareLevels:
    """Counts the observations that have a level for some factor beyond FMAX."""

    def __init__(self, factors: int) -> None:
        self._factors = factors
        self._count = 0
        self._first: Place | None = None

    def add(self, level_words: IntegerMatrix, card_of: Callable[[int], Card]) -> None:
        used = np.clip(self._factors - WORD_DIGITS * np.arange(len(level_words)), 0, WORD_DIGITS)
        is_spare = level_words % TENS[WORD_DIGITS - used].astype(np.int64)[:, None] != 0
        observations = np.flatnonzero(is_spare.any(axis=0))
        if len(observations) and not self._count:
            words = items_of(card_of(int(observations[0])))[_LEVEL_WORDS]
            self._first = words[int(is_spare[:, observations[0]].argmax())].place
        self._count += len(observations)

    def cautions(self) -> Iterator[Diagnostic]:
        if self._count:
            cards = "this card" if self._count == 1 else f"{self._count} cards, first on this one"
            yield caution(
                f"FMAX is {self._factors}, so the levels of later factors are ignored on {cards}",
                f"A word's {WORD_DIGITS} digits count from the left, and one that is too short "
                "moves every level to a later factor. Fill it with zeros on the right, or raise "
                "FMAX if those factors are wanted.",
                self._first,
                "levels beyond FMAX",
            )


def observation_blocks(
    cards: CardReader, count: int, factors: int, spare: SpareLevels
) -> Iterator[Block]:
    done = 0
    while done < count:
        if not cards.left:
            raise cards.card_at(len(cards) - 1).error(
                f"the step ends after {counted(done, 'observation')}, but NBR is {count}",
                "Add the rest, or correct NBR. To go on from tapes, add RESUME=YES to $EXEC.",
            )
        batch = cards.batch(min(count - done, _BATCH_CARDS))
        numbers, absent = _read_batch(batch, done, count, spare)
        if numbers.size:
            yield Block.numbered(_columns(numbers, absent, factors), done + 1)
        done += numbers.shape[1]


def _columns(numbers: IntegerMatrix, absent: Mask, factors: int) -> dict[str, Cells]:
    def cells(values: Integers, missing: Mask) -> Cells:
        return Cells(Decimals(values), missing * np.int32(MISSING) if missing.any() else None)

    columns = {"TOTAL": Cells(Decimals(numbers[0].copy()))}
    for factor, name in enumerate(factor_names(factors)):
        word, index = divmod(factor, WORD_DIGITS)
        front = numbers[_LEVEL_WORDS][word] // int(TENS[WORD_DIGITS - 1 - index])
        levels = front - front // 10 * 10
        columns[name] = cells(levels, levels == 0)
    for name in RESPONSES:
        columns[name] = cells(numbers[_ITEMS.index(name)].copy(), absent[_ITEMS.index(name)])
    return columns


def _read_batch(
    batch: Batch, done: int, count: int, spare_levels: SpareLevels
) -> tuple[IntegerMatrix, Mask]:
    """The numbers, items by observations, and which of them are NA."""
    numbers, absent, is_plain, is_empty = _scan_cards(batch.lines)
    for index in np.flatnonzero(~is_plain & ~is_empty).tolist():
        card = batch.card(index)
        if is_remark(card):
            is_empty[index] = True
            continue
        spare = items_of(card)[len(_ITEMS) :]
        if is_card_of(PARAMETER_CARD, card) and spare[0].start < _LAST_DATA_COLUMN:
            read = done + int(np.count_nonzero(~is_empty[:index]))
            raise card.error(
                f"this looks like a parameter card, but only {read} of the {count} observations "
                "have been read",
                f"Correct NBR. An observation card is: {OBSERVATION_CARD.form}",
            )
        values = [_value(*item) for item in read_items(card, OBSERVATION_CARD).items()]
        numbers[:, index] = [value or 0 for value in values]
        absent[:, index] = [value is None for value in values]
    indices = np.flatnonzero(~is_empty)
    numbers, absent = numbers[:, indices], absent[:, indices]
    spare_levels.add(numbers[_LEVEL_WORDS], lambda at: batch.card(int(indices[at])))
    return numbers, absent


def _value(name: str, word: Token) -> int | None:
    text = word.text.translate(MINUS_SIGNS)
    if name in RESPONSES and text.upper() == "NA":
        return None
    match = _INTEGER.fullmatch(text)
    value = int(match[1]) * (-1 if text[0] == "-" else 1) if match else None
    if name in _ITEMS[_LEVEL_WORDS] and (value is None or not 0 <= value < 10**WORD_DIGITS):
        hint = f"It has up to {WORD_DIGITS} digits, one for each factor's level."
        raise word.error(f"{name} is '{word.text}', which is not a word of levels", hint)
    if value is None:
        raise word.error(
            f"{name} is '{word.text}', which is not a whole number that a card can hold",
            f"Punch up to {_NUMBER_DIGITS} digits and no point: R and S on the parameter card "
            "divide X and Y. NA marks a missing response.",
        )
    return value


def _scan_cards(lines: Sequence[str]) -> tuple[IntegerMatrix, Mask, Mask, Mask]:
    """Read the plainly punched cards by array operations, and mark those and the empty ones."""
    # One byte for each character keeps the columns true.
    text = np.frombuffer("\n".join([*lines, ""]).encode("ascii", "replace"), np.uint8)
    line_ends = np.flatnonzero(text == ord("\n"))
    line_starts = np.concatenate([[0], line_ends[:-1] + 1])
    is_star = text == ord("*")
    stars = np.append(np.flatnonzero(is_star), len(text))
    data_ends = np.minimum(stars[stars.searchsorted(line_starts)], line_ends)

    filled = (text != BLANK) & (text != ord("\t")) & ~is_star
    filled[line_ends] = filled[line_starts] = False
    edges = np.flatnonzero(filled[1:] != filled[:-1]) + 1
    starts, ends = edges[::2], edges[1::2]
    firsts = starts.searchsorted(line_starts)
    marker = text[line_starts]
    is_empty = (starts.searchsorted(data_ends) == firsts) & np.isin(marker, list(b"5* \n"))
    data_ends = np.minimum(data_ends, line_starts + _LAST_DATA_COLUMN)
    is_plain = (marker == ord("5")) & (starts.searchsorted(data_ends) - firsts == len(_ITEMS))

    numbers = np.zeros((len(_ITEMS), len(lines)), np.int64)
    absent = np.zeros(numbers.shape, bool)
    chosen = np.flatnonzero(is_plain)
    for item, name in enumerate(_ITEMS if len(chosen) else ()):
        item_starts, item_ends = starts[firsts[chosen] + item], ends[firsts[chosen] + item]
        lengths = item_ends - item_starts
        back = np.arange(min(max(2, int(lengths.max())), _NUMBER_DIGITS + 1), 0, -1)[:, None]
        chars = np.where(back <= lengths, text.take(item_ends - back, mode="clip"), np.uint8(BLANK))
        scanned = scan(chars)
        good = scanned.ok & ~scanned.point & (lengths <= len(back))
        if scanned.has_exponent is not None:
            good &= ~scanned.has_exponent
        if name in RESPONSES:
            is_na = (lengths == 2) & (chars[-2] == ord("N")) & (chars[-1] == ord("A"))
            absent[item, chosen] = is_na
            good |= is_na
        elif name in _ITEMS[_LEVEL_WORDS]:
            good &= (scanned.digits >= 0) & (scanned.digits < 10**WORD_DIGITS)
        numbers[item, chosen] = scanned.digits
        is_plain[chosen] &= good
    return numbers, absent, is_plain, is_empty
