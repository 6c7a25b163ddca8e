"""The tables `cards` and `settings`, which $OPTION ECHO puts before each problem."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import overload

from batchstat import jobs
from batchstat.formats.cards.card import Card, Segment
from batchstat.formats.cards.log import FieldNote
from batchstat.formats.cards.reader import CardReader
from batchstat.formats.text import one_line
from batchstat.report import Column, Kind, Table, Value, Wording, verbatim
from batchstat.stream.deck import Step

_CARD = Column("card", "Card", Kind.COUNT)
_CARD_COLUMNS = (_CARD, Column("text", "Text", Kind.TEXT))
_SETTING_COLUMNS = (
    _CARD,
    *(Column(name, name.capitalize(), Kind.TEXT) for name in ("columns", "field", "value")),
    Column("meaning", "Meaning", Kind.TEXT, wraps=True),
)
_WITHOUT_DATA = "The data cards are left out. ECHO=ALL lists them."
_Row = tuple[Value, Value]


class _Stretch:
    """The cards of some segments from one serial to another. It holds none of them."""

    def __init__(self, segments: Sequence[Segment], first: int, last: int) -> None:
        self._segments = [s for s in segments if s.serial <= last and s.serial + s.count > first]
        self._first, self._last = first, last

    def __iter__(self) -> Iterator[Card]:
        for segment in self._segments:
            start, end = max(0, self._first - segment.serial), self._last - segment.serial + 1
            for index, text in enumerate(segment.each_line(start, end), start):
                yield segment.card(index, text)


class _CardRows(Sequence[_Row]):
    """Cards numbered as messages number them. They are read anew each time that they are wanted."""

    def __init__(self, parts: Sequence[Sequence[Card] | _Stretch], first_card: int) -> None:
        self._parts, self._first_card = parts, first_card

    def __iter__(self) -> Iterator[_Row]:
        for part in self._parts:
            for card in part:
                yield _number(card.serial, self._first_card), one_line(card.text).rstrip()

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @overload
    def __getitem__(self, index: int) -> _Row: ...

    @overload
    def __getitem__(self, index: slice) -> list[_Row]: ...

    def __getitem__(self, index: int | slice) -> _Row | list[_Row]:
        return list(self)[index]


def statement_echo(step: Step, is_later_group: bool = False) -> list[Table]:
    """The echo of a step of statements, or of any step rejected before its problems are read."""
    shows_data = step.settings.echo == "ALL" and not is_later_group
    parts: list[Sequence[Card] | _Stretch] = [[step.control.card]] if step.control else []
    notes = []
    if shows_data or _has_statements(step):
        parts.append(_Stretch(step.body, 1, _last_punched(step.body)))
    elif _last_punched(step.body):
        notes.append("The step's other cards were not read. ECHO=ALL lists them.")
    if step.data_card:
        parts.append([step.data_card])
        if shows_data:
            parts.append(_Stretch(step.data, 1, _last_punched(step.data)))
        elif step.settings.echo == "ALL":
            notes.append("The data cards are listed with the first group.")
        else:
            notes.append(_WITHOUT_DATA)
    return [_cards_table(parts, 1, notes)] if parts else []


def card_echo(step: Step, cards: CardReader, first_card: int) -> list[Table]:
    """The echo of the problem of punched cards that starts at this serial and was just read."""
    if step.settings.echo == "NONE":
        return []
    log, last = cards.log, cards.position
    while last > max(log.last, first_card) and cards.card_at(last - 1).is_blank:
        last -= 1
    parts: list[Sequence[Card] | _Stretch] = [[step.control.card]] if step.control else []
    notes = []
    if step.settings.echo == "ALL":
        parts.append(_Stretch(step.body, min(first_card, *log.control, last), last))
    else:
        shown = sorted(serial for serial in log.control if serial <= last)
        parts.append([cards.card_at(serial - 1) for serial in shown])
        others = (s for s in range(first_card, last + 1) if s not in log.control)
        if any(not cards.card_at(serial - 1).is_blank for serial in others):
            notes.append(_WITHOUT_DATA)
    tables = [_cards_table(parts, first_card, notes)]
    return [*tables, _settings_table(log.settings, first_card)] if log.settings else tables


def _has_statements(step: Step) -> bool:
    if step.control is None or step.control.keyword.text != "$EXEC":
        return False
    words = step.control.text.upper().replace("=", " ").replace(",", " ").split()
    return bool(step.data_card) or "DATA" in words or not set(jobs.PLANNERS).isdisjoint(words[:1])


def _last_punched(segments: Sequence[Segment]) -> int:
    """The serial of the last card that is not blank, or 0."""
    for segment in reversed(segments):
        if text := segment.load().rstrip():
            return segment.serial + text.count(b"\n")
    return 0


def _number(serial: int, first_card: int) -> int | None:
    return serial - first_card + 1 if serial >= first_card else None


def _cards_table(
    parts: Sequence[Sequence[Card] | _Stretch], first_card: int, notes: Sequence[str]
) -> Table:
    rows = _CardRows(parts, first_card)
    return Table("cards", "Cards as read", _CARD_COLUMNS, rows, notes, layout="cards")


def _settings_table(settings: Sequence[FieldNote], first_card: int) -> Table:
    rows: list[list[Value]] = []
    for setting in settings:
        place = setting.place
        columns = f"{place.start + 1}" + f"-{place.end}" * (place.end > place.start + 1)
        meaning = setting.meaning + f" ({verbatim(place.label)})" * bool(place.label)
        number = _number(place.serial, first_card)
        rows.append([number, columns, setting.name, one_line(setting.value), Wording(meaning)])
    return Table("settings", "What the fields were taken to mean", _SETTING_COLUMNS, rows)
