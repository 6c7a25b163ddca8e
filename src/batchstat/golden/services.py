"""Verdicts in the forms that CI services read: JUnit XML and GitHub annotations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

from batchstat.formats.text import one_line
from batchstat.golden.check import State, Verdict
from batchstat.golden.describe import Style
from batchstat.printer.messages import terminal_message

MOST_CHANGES = 40
ORPHAN = "no deck has this golden file. Remove it if its deck is gone."


def details(verdict: Verdict, style: Style = lambda text, _: text) -> list[str]:
    lines = [line for error in verdict.errors for line in terminal_message(error).split("\n")]
    return [*lines, *(verdict.difference.lines(style, MOST_CHANGES) if verdict.difference else ())]


def junit_xml(verdicts: Sequence[Verdict], orphans: Sequence[Path]) -> bytes:
    """It has no times in it, so that it too is the same on every run."""

    def safe(text: object) -> str:
        return one_line(str(text)).encode(errors="replace").decode()

    statuses = [verdict.state.status for verdict in verdicts]
    counts = {"tests": len(verdicts), "failures": statuses.count(1), "errors": statuses.count(2)}
    totals = {name: str(count) for name, count in counts.items()}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name="batchstat check")
    for verdict in verdicts:
        name = safe(verdict.case.deck.as_posix())
        case = ElementTree.SubElement(
            suite, "testcase", classname="batchstat", name=name, file=name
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


def verdict_annotations(verdict: Verdict, workspace: Path) -> Iterator[str]:
    if not verdict.state.status:
        return
    title = f"batchstat check: {verdict.state.value}"
    for error in verdict.errors:
        path, line = (
            (Path(error.place.path), error.place.line) if error.place else (verdict.case.deck, 1)
        )
        yield annotation("error", path, line, title, f"{error.text}\n{error.hint}", workspace)
    if not verdict.errors:
        text = "\n".join([verdict.headline, *details(verdict)])
        found = verdict.difference.changes if verdict.difference else ()
        path, line = (verdict.case.golden, found[0].line) if found else (verdict.case.deck, 1)
        yield annotation("error", path, line, title, text, workspace)


def annotation(level: str, path: Path, line: int, title: str, text: str, workspace: Path) -> str:
    def escaped(value: str, marks: str = "") -> str:
        for char in "%\r\n" + marks:
            value = value.replace(char, f"%{ord(char):02X}")
        return value

    # GitHub finds a file by its path from the root of the repository.
    if path.absolute().is_relative_to(workspace):
        path = path.absolute().relative_to(workspace)
    where = f"file={escaped(path.as_posix(), ':,')},line={line},title={escaped(title, ':,')}"
    return f"::{level} {where}::{escaped(text)}"
