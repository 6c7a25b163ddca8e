"""`batchstat check` and `batchstat diff`"""

from __future__ import annotations

import sys
import textwrap
from collections import Counter
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path

import click

from batchstat.cli.options import FILE, FOLDER, executor_for, program_option, worker_options
from batchstat.cli.terminal import FAILED, emit, styled, tell
from batchstat.diagnostics import counted
from batchstat.files import reading, refuse_to_replace, replacing
from batchstat.golden.workflow import annotation, inert, is_on_github


@click.command()
@click.argument(
    "decks", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="DECK_OR_DIR..."
)
@click.option("--golden", required=True, type=FOLDER, help="The folder of golden listings.")
@click.option("--update", is_flag=True, help="Write the golden files that are missing or differ.")
@click.option("--junit", type=FILE, help="Also write the verdicts as JUnit XML.")
@click.option(
    "--allow-rejected", is_flag=True, help="Let a rejected problem have a golden listing."
)
@program_option
@worker_options
def check(
    decks: tuple[Path, ...],
    golden: Path,
    update: bool,
    junit: Path | None,
    allow_rejected: bool,
    program: str | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Compare the listings of decks with their golden files.

    A golden file is a listing that you have read and kept, and --update writes it. Every byte
    counts. In a folder, every *.deck below it is run, and so is any other file that has a golden
    file. That is the .lst at the same relative path under --golden.

    The status is 0 if all are the same, 1 if one differs, is missing or is rejected, and 2 if a
    file cannot be read or written.

    \b
    Examples:
      batchstat check decks --golden golden --update
      batchstat check decks --golden golden --junit results.xml
    """
    from batchstat.cli.progress import ProgressBar
    from batchstat.golden import services
    from batchstat.golden.cases import find_cases, orphans, unchecked
    from batchstat.golden.check import CaseResult, Checker
    from batchstat.printer.messages import terminal_message
    from batchstat.tape.spill import Spill

    cases = find_cases(decks, golden)
    outputs = [junit] if junit else []
    refuse_to_replace(outputs, [path for case in cases for path in (case.deck, case.golden)])
    on_github = is_on_github()
    verdicts: list[CaseResult] = []

    def state() -> tuple[str, int]:
        return f"decks checked: {len(verdicts)} of {len(cases)}", len(verdicts)

    with ExitStack() as stack:
        report = stack.enter_context(replacing(junit)) if junit else None
        spill = stack.enter_context(Spill())
        executor = stack.enter_context(executor_for(workers, scheduler))
        bar = stack.enter_context(ProgressBar(len(cases), state))
        checker = Checker(update, allow_rejected, program, outputs)
        for verdict in checker.verdicts(cases, executor, spill):
            verdicts.append(verdict)
            word = styled(f"{verdict.state.value:10}", "old" if verdict.state.status else "new")
            lines = [
                f"{word} {verdict.case.deck}" + f": {verdict.headline}" * bool(verdict.headline)
            ]
            lines += [f"  | {line}" for line in services.details(verdict, styled)]
            lines = list(map(inert, lines))
            lines += services.verdict_annotations(verdict) if on_github else ()
            with bar.aside(sys.stdout.isatty()):
                emit("".join(line + "\n" for line in lines))
            with bar.aside(bool(verdict.cautions)):
                for caution in verdict.cautions:
                    tell(textwrap.indent(terminal_message(caution), "  | "))
        strays = orphans(decks, cases, golden)
        if report:
            report.write(services.junit_xml(verdicts, strays))
    for path in strays:
        emit(inert(f"{'orphan':10} {path}: {services.ORPHAN}\n"))
        if on_github:
            title = "batchstat check: orphan"
            emit(annotation("warning", path, 1, title, services.ORPHAN) + "\n")
    for case in unchecked(decks, cases, golden):
        emit(inert(f"{'unchecked':10} {case.deck}: {case.how_to_check()}\n"))
        if on_github:
            title = "batchstat check: unchecked"
            emit(annotation("warning", case.deck, 1, title, case.how_to_check()) + "\n")
    tally = Counter(verdict.state.value for verdict in verdicts)
    emit(f"{counted(len(cases), 'deck')}: {', '.join(f'{n} {s}' for s, n in tally.items())}\n")
    sys.exit(max(verdict.state.status for verdict in verdicts))


def _tolerance(_: click.Context, __: click.Parameter, value: float) -> Fraction:
    if not 0 <= value < float("inf"):
        raise click.BadParameter("give a number of 0 or more, such as 1e-6.")
    return Fraction(repr(value))


@click.command()
@click.argument("old", type=FILE)
@click.argument("new", type=FILE)
@click.option("--rtol", default=0.0, callback=_tolerance, help="The relative tolerance, as 1e-6.")
@click.option("--atol", default=0.0, callback=_tolerance, help="The absolute tolerance.")
def diff(old: Path, new: Path, rtol: Fraction, atol: Fraction) -> None:
    """Say what differs between two listings.

    Each change is named by problem, table and row. A number counts as the same if it moves by no
    more than atol + rtol * |old|. Either listing may be - for standard input. The status is 0 if
    they are the same, 1 if not, and 2 if one cannot be read.

    \b
    Examples:
      batchstat diff golden/trial.lst trial.lst
      batchstat run trial.deck | batchstat diff golden/trial.lst - --rtol 1e-4
    """
    from batchstat.golden.compare import Tolerance
    from batchstat.golden.describe import Difference

    def content(path: Path) -> bytes:
        if path == Path("-"):
            return sys.stdin.buffer.read()
        with reading(path) as file:
            return file.read()

    difference = Difference.between(content(old), content(new), Tolerance(rtol, atol))
    if difference:
        lines = [*difference.lines(styled), *([difference.headline] if difference.changes else [])]
        emit(inert("".join(line + "\n" for line in lines)))
        sys.exit(FAILED)
