"""The text of a first deck."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat.diagnostics import listed
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.statements.writing import DECK_WIDTH, continued
from batchstat.printer.text import wrap
from batchstat.report import NEWEST_EDITION
from batchstat.survey.deck_notes import DeckLine
from batchstat.survey.lines import Start
from batchstat.survey.study import Study

_MOST_NAMED = 12


def deck_text(
    opening: Sequence[str], card: str, title: str, study: Study, start: Start, checks: Sequence[str]
) -> str:
    """`opening` and `checks` are paragraphs of comment."""
    deck_notes = study.deck_notes
    doubts = [*deck_notes.doubts, *start.doubts, *checks]
    paragraphs = [
        *opening,
        *_unused(study, start),
        *(f"Check: {doubt}" for doubt in doubts if doubt),
    ]
    lines: list[DeckLine] = [
        *(("", paragraph) for paragraph in dict.fromkeys(paragraphs)),
        (f"$OPTION STYLE=BRIEF EDITION={NEWEST_EDITION}", "STYLE=FULL prints every table."),
        (card, ""),
        (f"TITLE {title}" if title else "", ""),
        *deck_notes.preparation,
        *([(f"BY {study.by}", "Each trait is analysed by itself.")] if study.by else []),
        *start.lines,
    ]
    text = []
    for statement, comment in lines:
        text += [f"$* {line}" for line in wrap(comment, DECK_WIDTH - 3) if line]
        text += continued(statement)
    return "\n".join(text) + "\n"


def _unused(study: Study, start: Start) -> Iterator[str]:
    used = {column.name for column in start.used} | study.deck_notes.stacked
    reasons = {column.name: "" for column in (*study.traits, *study.predictors, *study.layout)}
    by_reason: dict[str, list[str]] = {}
    for name, reason in (reasons | study.deck_notes.unused).items():
        if name not in used:
            by_reason.setdefault(reason, []).append(quoted_name(name))
    parts = [
        listed(names, _MOST_NAMED) + (f" ({reason})" if reason else "")
        for reason, names in by_reason.items()
    ]
    if parts:
        yield f"Not used: {'; '.join(parts)}."
