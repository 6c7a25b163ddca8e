"""`batchstat new`"""

from __future__ import annotations

import sys
from pathlib import Path

import click

from batchstat import jobs
from batchstat.cli.options import FILE
from batchstat.cli.terminal import FAILED, emit, tell
from batchstat.diagnostics import suggest
from batchstat.files import creating, require_absent


@click.command()
@click.argument("words", nargs=-1, metavar="[PROGRAM] [KEY=value]...")
@click.option(
    "--data",
    type=click.Path(readable=False, path_type=Path),
    help="The table to make the deck for: text, a workbook, or Parquet or its folder.",
)
@click.option("--response", multiple=True, metavar="A,B", help="The columns to analyse.")
@click.option("--treatments", multiple=True, metavar="A,B", help="The factors or predictors.")
@click.option("--blocks", multiple=True, metavar="A,B", help="The blocks, from the largest.")
@click.option("-o", "--output", type=FILE, help="Write the deck here, with the path to suit.")
def new(
    words: tuple[str, ...],
    data: Path | None,
    response: tuple[str, ...],
    treatments: tuple[str, ...],
    blocks: tuple[str, ...],
    output: Path | None,
) -> None:
    """Write a deck to start from.

    With --data it is a first analysis of your own table. The responses, treatments and layout are
    found from how the rows are arranged, and so is the program if you name none. Comments in the
    deck say what is doubtful. Without --data it is PROGRAM's worked example.

    Options such as SHEET=Plots or DECIMAL=COMMA say how to read the table, and go on the deck's
    $EXEC card. `batchstat --help` says what each PROGRAM is for.

    \b
    Examples:
      batchstat new --data trial.xlsx -o trial.deck
      batchstat new LSQRS --data trial.csv --treatments n,p --blocks rep
      batchstat new MLREG --data plant.xlsx SHEET=March -o decks/plant.deck
      batchstat new PLAN -o trial-plan.deck
    """
    is_named = bool(words) and "=" not in words[0]
    options = words[is_named:]
    program = _program(words[0]) if is_named else None
    if output:
        require_absent(output)
    if data is None:
        if options:
            raise click.UsageError(f"To make a deck for a table, give --data {options[0]}.")
        if response or treatments or blocks:
            raise click.UsageError("To name the columns of a table, give --data FILE too.")
        if program is None:
            raise click.UsageError(f"Give --data FILE, or one of {', '.join(jobs.NAMES)}.")
        from batchstat.stream.starter import worked_example

        _write(worked_example(program), output)
        return
    from batchstat.printer.messages import terminal_message
    from batchstat.stream.first_deck.search import first_deck
    from batchstat.survey.deck_notes import Told

    folder = output.parent if output else Path()
    deck = first_deck(program, data, options, Told(response, treatments, blocks), folder)
    _write(deck.text, output)
    for error in deck.errors:
        tell(terminal_message(error))
    if deck.fault:
        tell(f"batchstat: {deck.fault[0].lower()}{deck.fault[1:]}")
    if deck.errors:
        sys.exit(FAILED)


def _program(word: str) -> str:
    if word.upper() not in jobs.NAMES:
        hint = suggest(word, jobs.NAMES, "programs")
        raise click.UsageError(f"There is no program {word}. {hint}")
    return word.upper()


def _write(deck: str, output: Path | None) -> None:
    if output:
        with creating(output) as (file,):
            file.write(deck.encode())
    else:
        emit(deck)
