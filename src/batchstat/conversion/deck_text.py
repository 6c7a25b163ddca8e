"""The text of the new deck: that of the old one, with statements in place of punched cards."""

from __future__ import annotations

import os
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath

from msgspec import Struct, field

from batchstat.conversion.new_steps import NewStep
from batchstat.diagnostics import Diagnostic, caution
from batchstat.formats.cards.card import Card, Segment
from batchstat.formats.statements.tokens import QUOTED, Token
from batchstat.formats.statements.writing import DECK_WIDTH, continued
from batchstat.formats.text import one_line
from batchstat.printer.text import wrap
from batchstat.stream.call import read_call
from batchstat.stream.card_hints import once_converted
from batchstat.stream.control import Control
from batchstat.stream.deck import DeckPart, Step, included_file
from batchstat.stream.plan_step import planner_of
from batchstat.stream.starter import data_option

_FILE_OR_QUOTED = re.compile(rf"(?i){QUOTED}|\bFILE\s*=\s*({QUOTED}|[^\s,=]+)")


class StepChange(Struct):
    """What becomes of a step of the old deck."""

    new_steps: list[NewStep] = field(default_factory=list)  # if it holds punched cards
    data: str = ""  # options in place of DATA=TAPEn, if no new step writes that tape
    restorations: Sequence[str] = ()  # the statements that must follow those options
    cautions: list[Diagnostic] = field(default_factory=list)


class DeckText:
    def __init__(
        self, parts: Sequence[DeckPart], changes: dict[int, StepChange], folder: Path
    ) -> None:
        """`changes` are by the id of their step, and `folder` is that of the new deck."""
        self._parts, self._changes, self._folder = parts, changes, folder
        self._needs_gap = False  # a blank line follows each new step but the last

    def encoded(self, source: str) -> Iterator[bytes]:
        """The new deck in pieces. Its first comment names `source`, the old deck."""
        yield self._lines(_comments([f"Converted from {source}."]))
        at = 0
        while at < len(self._parts):
            part, at = self._parts[at], at + 1
            if isinstance(part.content, Control) and part.content.keyword.text == "$INCLUDE":
                included = _included(self._parts, at)
                if any(map(self._is_rewritten, included)):
                    continue
                at += len(included)
            yield from self._part(part)

    def _part(self, part: DeckPart) -> Iterator[bytes]:
        content, step, change = part.content, part.step, self._change(part)
        if isinstance(content, Control):
            is_call = content.keyword.text == "$EXEC"
            if not (is_call and change.new_steps):
                remarks = _comments(change.cautions if is_call else ())
                added = change.restorations if is_call else ()
                yield self._lines([*remarks, self._control(content, step, change), *added])
        elif change.new_steps:
            # A step comes where its last card was, so the comments among its cards come before it.
            ends = content.serial, content.serial + content.count
            first, stop = (bisect_left(change.new_steps, end, key=_last_card) for end in ends)
            for at in range(first, stop):
                remarks = _comments(() if at else change.cautions)
                yield self._lines([*remarks, *_step_lines(change.new_steps[at])])
                self._needs_gap = True
        elif step and _names_files(part):
            yield self._lines([self._statement(line, step) for line in content.lines()])
        else:
            yield content.load()

    def _lines(self, lines: Sequence[str]) -> bytes:
        gap, self._needs_gap = "\n" * self._needs_gap, False
        return (gap + "".join(f"{line}\n" for line in lines)).encode(errors="replace")

    def _change(self, part: DeckPart) -> StepChange:
        return self._changes.get(id(part.step)) or StepChange()

    def _is_rewritten(self, part: DeckPart) -> bool:
        """Whether the file that holds it must be written out, and cannot just be included."""
        content, change = part.content, self._change(part)
        if isinstance(content, Control):
            return content.keyword.text == "$EXEC" and bool(change.new_steps or change.data)
        # A plan's files are found from its $EXEC card, which may have moved.
        return bool(change.new_steps) or _names_files(part)

    def _control(self, control: Control, step: Step | None, change: StepChange) -> str:
        card, keyword = control.card, control.keyword.text
        if keyword == "$INCLUDE":
            return self._with_path(included_file(control), control)
        options = {key.text.upper(): (key, value) for key, value in _options(control)}
        if keyword == "$TAPE":
            return self._with_path(options["FILE"][1], control)
        if keyword == "$EXEC" and change.data:
            key, value = options["DATA"]
            return card.content[: key.start] + change.data + card.content[value.end :]
        if keyword == "$EXEC" and step and not planner_of(step) and read_call(control).path:
            return self._with_path(options["DATA"][1], control)
        # The rows under a numbered $DATA have lost their numbers already.
        return card.content if keyword == "$DATA" else card.text

    def _statement(self, line: str, step: Step) -> str:
        card = Card(line)
        if step.control and (span := _file_span(card)):
            return self._with_path(Token.at(card, *span), step.control)
        return line

    def _with_path(self, word: Token, control: Control) -> str:
        """The word's card, with the path that leads to the same file from the new folder."""
        name, card = word.text.replace("\\", "/"), word.card
        if PureWindowsPath(name).anchor:
            return card.text
        path = data_option(real_path_from(self._folder, control.folder) / name).removeprefix(
            "DATA="
        )
        return _unnumbered(card.content[: word.start] + path + card.content[word.end :])


def real_path_from(folder: Path, target: Path) -> Path:
    """Links are followed first, since .. leads out of a linked folder by another way."""
    try:
        return Path(os.path.relpath(os.path.realpath(target), os.path.realpath(folder)))
    except ValueError:  # on Windows, no relative path leads to another drive
        return target.absolute()


def _options(control: Control) -> list[tuple[Token, Token]]:
    return control.items()[1] if control.keyword.text in ("$TAPE", "$EXEC") else []


def _included(parts: Sequence[DeckPart], start: int) -> Sequence[DeckPart]:
    """What the $INCLUDE card just before `start` brings in."""
    depth, later = parts[start - 1].depth, range(start, len(parts))
    return parts[start : next((at for at in later if parts[at].depth <= depth), None)]


def _names_files(part: DeckPart) -> bool:
    content, step = part.content, part.step
    if not (isinstance(content, Segment) and step and planner_of(step)):
        return False
    return any(_file_span(Card(line)) for line in content.lines())


def _file_span(card: Card) -> tuple[int, int] | None:
    """Where the path of FILE= stands in a statement of PLAN."""
    if re.match(r"(?i)\s*TITLE\b", card.text):
        return None
    return next((m.span(1) for m in _FILE_OR_QUOTED.finditer(card.content) if m[1]), None)


def _last_card(step: NewStep) -> int:
    return step.problems[-1].end


def _step_lines(step: NewStep) -> list[str]:
    cautions = [loss for problem in step.problems for loss in problem.restatement.losses]
    for fault in filter(None, (problem.rejection for problem in step.problems)):
        hint = once_converted(fault.hint)
        cautions.append(caution(f"the punched cards are rejected: {fault.text}", hint))
    lines = [*_comments(step.comments), *_comments(list(dict.fromkeys(cautions))), step.call]
    for statement in step.statements:
        # A comma after a line of MEANS would cut a term such as "a b" : c in two.
        lines += [statement] if statement.startswith("MEANS") else continued(statement)
    return list(map(_unnumbered, lines))


def _comments(remarks: Sequence[str | Diagnostic]) -> list[str]:
    texts = (r if isinstance(r, str) else f"Check: {r.text}. {r.hint}".strip() for r in remarks)
    return [f"$* {line}" for text in texts for line in wrap(one_line(text), DECK_WIDTH - 3)]


def _unnumbered(line: str) -> str:
    """The line, moved on by a column if its end would pass for a sequence number."""
    if not Card(line).is_sequenced:
        return line
    return line.replace(" ", "  ", 1) if line.startswith("$") else f" {line}"
