"""`batchstat new`"""

from __future__ import annotations

import sys
from pathlib import Path

import click

from batchstat.cli.options import FILE, PROGRAM
from batchstat.cli.terminal import FAILED, emit, tell
from batchstat.files import creating, require_absent


@click.command()
@click.argument("program", type=PROGRAM, metavar="PROGRAM")
@click.argument("options", nargs=-1, metavar="[KEY=value]...")
@click.option("--data", type=FILE, help="A table, in text or a workbook, to make the deck for.")
@click.option("-o", "--output", type=FILE, help="Write the deck here, with the path to suit.")
def new(program: str, options: tuple[str, ...], data: Path | None, output: Path | None) -> None:
    """Print a deck to start from.

    It is the worked example, or with --data a first analysis of your own table.
    Options such as SHEET=Plots or DECIMAL=COMMA say how to read the table, and go on the deck's
    $EXEC card. `batchstat --help` says what each PROGRAM is for.

    \b
    Examples:
      batchstat new LSQRS > example.deck
      batchstat new PLAN > trial-plan.deck
      batchstat new LSQRS --data trial.xlsx > trial.deck
      batchstat new MLREG --data plant.xlsx SHEET=March -o decks/plant.deck
    """
    from batchstat.printer.messages import terminal_message
    from batchstat.stream.starter import first_deck, worked_example

    if data is None and options:
        raise click.UsageError(f"To make a deck for a table, give --data {options[0]}.")
    if output:
        require_absent(output)
    folder = output.parent if output else Path()
    deck, errors = (
        first_deck(program, data, options, folder) if data else (worked_example(program), [])
    )
    if output:
        with creating(output) as file:
            file.write(deck.encode())
    else:
        emit(deck)
    for error in errors:
        tell(terminal_message(error))
    if errors:
        tell("batchstat: the deck will not run until that is mended")
        sys.exit(FAILED)
