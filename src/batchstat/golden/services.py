"""Verdicts in the forms that CI services read: JUnit XML and GitHub annotations."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from batchstat.diagnostics import Place
from batchstat.golden.check import CaseResult, State
from batchstat.golden.describe import Style
from batchstat.golden.workflow import annotation, in_repository
from batchstat.printer.messages import legible, terminal_message

MOST_CHANGES = 40
ORPHAN = "no deck has this golden file. Remove it if its deck is gone."

_SHEET = re.compile(r"\[[^\[]*\]$")
_HEAD_BYTES = 4096


def details(verdict: CaseResult, style: Style = lambda text, _: text) -> list[str]:
    lines = [line for error in verdict.errors for line in terminal_message(error).split("\n")]
    return [*lines, *(verdict.difference.lines(style, MOST_CHANGES) if verdict.difference else ())]


def junit_xml(verdicts: Sequence[CaseResult], orphans: Sequence[Path]) -> bytes:
    """A JUnit report. It has no times in it, so that it is the same on every run."""

    def safe(text: object) -> str:
        return legible(str(text)).encode(errors="replace").decode()

    statuses = [verdict.state.status for verdict in verdicts]
    counts = {"tests": len(verdicts), "failures": statuses.count(1), "errors": statuses.count(2)}
    totals = {name: str(count) for name, count in counts.items()}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name="batchstat check")
    for verdict in verdicts:
        deck = verdict.case.deck
        name, file = (safe(path.as_posix()) for path in (deck, _path_for_ci(deck)))
        case = ElementTree.SubElement(
            suite, "testcase", classname="batchstat", name=name, file=file
        )
        if verdict.state.status:
            tag = "error" if verdict.state is State.TROUBLE else "failure"
            fault = ElementTree.SubElement(
                case, tag, type=verdict.state.value, message=safe(verdict.headline)
            )
            fault.text = "\n".join(map(safe, details(verdict)))
    if orphans:
        notes = (safe(f"{path}: {ORPHAN}") for path in orphans)
        ElementTree.SubElement(suite, "system-out").text = "\n".join(notes)
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return document + b"\n"


def _path_for_ci(deck: Path) -> Path:
    """The path from the root of the repository, or as it was given if it lies outside."""
    path = in_repository(deck)
    return deck if path.is_absolute() else path


def verdict_annotations(verdict: CaseResult) -> Iterator[str]:
    if not verdict.state.status:
        return
    title = f"batchstat check: {verdict.state.value}"
    for error in verdict.errors:
        path, line = _file_and_line(error.place, verdict.case.deck)
        text = terminal_message(error).partition("\n")[0] if line is None else error.text
        yield annotation("error", path, line, title, f"{text}\n{error.hint}")
    if not verdict.errors:
        text = "\n".join([verdict.headline, *details(verdict)])
        changes = verdict.difference.changes if verdict.difference else ()
        path, line = (verdict.case.golden, changes[0].line) if changes else (verdict.case.deck, 1)
        yield annotation("error", path, line, title, text)


def _file_and_line(place: Place | None, deck: Path) -> tuple[Path, int | None]:
    """Only text has lines. A place in no file at all, such as a scratch tape, goes to the deck."""
    if place is None:
        return deck, 1
    for name in (place.path, _SHEET.sub("", place.path)):
        with suppress(OSError), open(name, "rb") as file:
            return Path(name), None if b"\0" in file.read(_HEAD_BYTES) else place.line
    return deck, None
