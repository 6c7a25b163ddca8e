"""LSQRS's 1977 deck: parameter cards, a FORMAT card, and the records."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import Diagnostic, Place, counted, listed, warning
from batchstat.formats.cards.bulk import Batch
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fortran import Format, Pattern, Slot
from batchstat.formats.cards.layout import FreeLayout, columns_of
from batchstat.formats.tables.table import DataTable, Loader
from batchstat.jobs.common.phases import alone
from batchstat.jobs.common.program import CardForm, CardProblem, Outcome
from batchstat.jobs.lsqrs.cards.parameter_cards import TITLE, Parameters, read_parameters
from batchstat.jobs.lsqrs.cards.restate import restate
from batchstat.jobs.lsqrs.report import solve
from batchstat.numerics.arrays import Indices, Mask
from batchstat.report import verbatim
from batchstat.tape.blocks import Block

LAYOUTS = (
    FreeLayout("FORMAT card", "FORMAT(2F2.0,F3.0)", "where the variables are; it may run on"),
    FreeLayout("data cards", "as the FORMAT says", "up to the next TITLE card or the step's end"),
)
_FORMAT = re.compile(r"\s*(?:FORMAT)?\s*(?=\()", re.IGNORECASE)
_BATCH_BYTES = 2**21


class LeastSquaresCards(CardForm):
    marked = True

    def read(self) -> CardProblem:
        parameters = read_parameters(self.cards, partial(setattr, self, "title"))
        table = self._records(parameters.names, *self._format())
        restater = partial(restate, parameters, table)
        return CardProblem(partial(_solve, parameters, table), restater, table.cautions)

    def starts_problem(self, card: Card) -> bool:
        return bool(TITLE.match(card.text))

    def _format(self) -> tuple[Format, Place]:
        self.cards.skip_blank_cards()
        card = self.cards.take("the FORMAT card")
        if not (opening := _FORMAT.match(card.content)):
            raise card.error("a FORMAT card is due after END", "Punch it like FORMAT(2F2.0,F3.0)")
        cards, text = [card], " " * opening.end() + card.content[opening.end() :]
        while text.count("(") > text.count(")") and len(text) < limits.FORMAT_COLUMNS:
            following = self.cards.skip_blank_cards()
            # Data hold no bracket or descriptor, so a FORMAT that is left open is reported itself.
            if not following or self.starts_problem(following):
                break
            if not re.search("[(),/A-Za-z]", following.content):
                break
            cards.append(self.cards.take(""))
            text += following.content

        def locate(at: int) -> Place:
            for card in cards:
                if at < len(card.content):
                    return card.place(at, at + 1)
                at -= len(card.content)
            return cards[-1].place()

        return Format(text, locate), card.place(opening.end())

    def _records(self, names: Sequence[str], form: Format, format_place: Place) -> DataTable:
        cards, pattern = self.cards, form.pattern(len(names))
        for name, slot in zip(names, pattern.slots, strict=True):
            cards.log.note(format_place, name, *_field_setting(name, slot, pattern.cards))
        fields = (
            f"{name} in {columns_of(s)}" for name, s in zip(names, pattern.slots, strict=True)
        )
        expected = f"The FORMAT has {listed(fields, 6)}."
        starts: list[Indices] = []

        def place(row: int, name: str) -> Place:
            slot = pattern.slots[names.index(name)]
            first = int(np.concatenate(starts)[row - 1])
            return cards.card_at(first + slot.card).place(slot.start, slot.end)

        loader = Loader(names, self.step.spool, place)
        format_card = cards.card_at(cards.position - 1)
        for indices, lines in self._batches(pattern):
            batch = Batch(lines, partial(self._card_among, indices))
            columns = cards.read_batch(batch, pattern, names, expected)
            starts.append(np.array(indices[:: pattern.cards]))
            loader.add(Block.numbered(dict(zip(names, columns, strict=True)), loader.rows + 1))
        if not loader.rows:
            raise format_card.error("this problem has no data", "They follow the FORMAT card.")
        return loader.table()

    def _card_among(self, indices: Sequence[int], index: int) -> Card:
        return self.cards.card_at(indices[index])

    def _batches(self, pattern: Pattern) -> Iterator[tuple[list[int], list[str]]]:
        """The indices and texts of whole records' cards. Empty lines between them are passed."""
        cards, size = self.cards, pattern.cards
        most = max(1, _BATCH_BYTES // max(80, *(slot.end for slot in pattern.slots)))
        indices: list[int] = []
        lines: list[str] = []
        ended = False
        while cards.left and not ended:
            start = cards.position
            for index, line in enumerate(cards.batch(most).lines, start):
                if "," in line and TITLE.match(line):
                    cards.position, ended = index, True
                    break
                if len(lines) % size or line[:72].strip() or not Card(line).is_blank:
                    indices.append(index)
                    lines.append(line)
            if whole := len(lines) - len(lines) % size:
                yield indices[:whole], lines[:whole]
                del indices[:whole], lines[:whole]
        if lines:
            raise cards.card_at(indices[0]).error(
                f"the last record has {counted(len(lines), 'card')}, but the FORMAT reads {size}",
                "Check that the FORMAT has a field for each variable that DATA counts, and that "
                "no card is missing.",
            )


def _field_setting(name: str, slot: Slot, cards: int) -> tuple[str, str]:
    """The descriptor that reads a variable, and where and how it does so."""
    letter = {"integer": "I", "real": "F", "text": "A"}[slot.kind]
    edit = f"{slot.scale}P" * bool(slot.scale) + f"{letter}{slot.width}"
    edit += f".{slot.decimals}" * (slot.kind == "real")
    meaning = f"{verbatim(name)} is in {columns_of(slot)}"
    meaning += f" of card {slot.card + 1} of {cards}" * (cards > 1)
    if slot.decimals:
        meaning += f", with {counted(slot.decimals, 'decimal')} unless a point is punched"
    if slot.scale:
        meaning += f", times 10^{-slot.scale} unless an exponent is punched"
    if slot.zero_blanks is not None:
        meaning += ", and blanks are zeros" if slot.zero_blanks else ", and blanks are ignored"
    return edit, meaning


def _solve(parameters: Parameters, table: DataTable) -> Outcome:
    for name, (first, last, _) in parameters.ranges.items():
        table.require_numbers(name)
        in_range = partial(_in_range, table, name, first, last)
        table = table.where(in_range, f"a level of {name} outside {first} to {last}")
    table = replace(table, classes=frozenset(parameters.ranges))
    outcome = alone(solve(parameters.problem, table))
    return replace(outcome, warnings=[*_unused_levels(parameters, table), *outcome.warnings])


def _in_range(table: DataTable, name: str, first: int, last: int, block: Block) -> Mask:
    values, indices = block[name].numbers.distinct()
    levels = values.fractions()
    broken = np.array([level.denominator > 1 for level in levels])[indices]
    if broken.any():
        text = f"{name} is discrete, but this level is not a whole number"
        hint = "Correct the card or the FORMAT, or take the variable off the DISCRETE card."
        raise table.error(int(block.rows[broken.argmax()]), name, text, hint)
    kept: Mask = np.array([first <= level <= last for level in levels])[indices]
    return kept | ~block[name].present


def _unused_levels(parameters: Parameters, table: DataTable) -> Iterator[Diagnostic]:
    used = {variable.column for variable in parameters.problem.formula.variables}
    for factor in table.factors([name for name in parameters.ranges if name in used]):
        first, last, place = parameters.ranges[factor.name]
        if len(factor) <= last - first:
            text = f"{factor.name} has records at {len(factor)} of its {last - first + 1} levels"
            yield warning(text, "The others are left out. Check the range and the FORMAT.", place)
