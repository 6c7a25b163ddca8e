"""Lines that the first decks of several programs share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from msgspec import Struct

from batchstat.diagnostics import listed
from batchstat.survey.column import SurveyColumn, joined, without
from batchstat.survey.deck_notes import DeckLine
from batchstat.survey.names import Hint
from batchstat.survey.strata import Holds
from batchstat.survey.study import Study

_MOST_FOR_TUKEY, _MOST_COMPARED = 30, 200


class Start(Struct, frozen=True):
    """The statements of one deck to try."""

    lines: Sequence[DeckLine]
    used: Sequence[SurveyColumn]
    doubts: Sequence[str] = ()
    is_sound: bool = True  # False if the program cannot allow for the layout
    foreseen: Sequence[str] = ()  # words of any warnings that its comments give already


def class_lines(columns: Iterable[SurveyColumn]) -> list[DeckLine]:
    numbered = [column for column in dict.fromkeys(columns) if not column.is_words]
    comment = "These hold levels, not quantities."
    return [(f"CLASS {joined(numbered)}", comment)] if numbered else []


def separately(responses: Sequence[SurveyColumn]) -> list[DeckLine]:
    comment = "Each response keeps every row that it has."
    return [("SEPARATELY", comment)] if len(responses) > 1 else []


def comparison(means: int) -> str:
    """The COMPARE= option. Among many means Tukey's test finds little, and letters tell less."""
    if means > _MOST_COMPARED:
        return ""
    return " COMPARE=TUKEY" if means <= _MOST_FOR_TUKEY else " COMPARE=LSD"


def centring(columns: Iterable[SurveyColumn]) -> list[DeckLine]:
    """LET lines that centre quantities, as beside products and squares a slope is tested at 0."""
    middles = [(c, float(c.values[0] + c.values[-1]) / 2) for c in columns]
    moved = [f"LET {c} = {c} {'-+'[m < 0]} {abs(m):.10g}" for c, m in middles if abs(m) > 1e-9]
    comment = "Each quantity is measured from its centre, so that its slope is tested there."
    return [(line, "" if index else comment) for index, line in enumerate(moved)]


def guessed_response(study: Study) -> list[str]:
    """The doubt to raise when only its place in the table marks a regression's response."""
    (first, *others) = study.responses
    if others or first.hint is Hint.RESPONSE or list(study.traits) == [first]:
        return []
    return [
        f"{first} is taken for the response, by its place in the table. If another "
        "is, name it with --response."
    ]


def errors_ignored(study: Study, program: str) -> list[str]:
    """The doubt to raise when the program has one error term, and the layout needs several."""
    whole = [joined(s.columns, ":") for s in study.strata if s.holds is Holds.ONE]
    if not whole or not study.is_experiment:
        return []
    return [
        f"Rows of one {listed(whole)} share an error, which {program} cannot allow for. Its "
        "tests will mislead, so use LSQRS."
    ]


def left_out(columns: Sequence[SurveyColumn], kept: Sequence[SurveyColumn]) -> list[str]:
    lost = without(columns, kept)
    text = "The rows cannot tell the effect of {} from the others', so it is left out."
    return [text.format(listed(lost, 8))] if lost else []
