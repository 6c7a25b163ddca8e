"""`batchstat cards`"""

from __future__ import annotations

import click

from batchstat import jobs
from batchstat.cli.options import PROGRAM
from batchstat.cli.terminal import emit


@click.command()
@click.argument("program", type=PROGRAM, required=False, metavar="[PROGRAM]")
def cards(program: str | None) -> None:
    """Show what may be written in a deck.

    With a PROGRAM, these are its statements, the names of its tables and the layouts of its
    punched cards. Without one, they are what all decks share: control cards, options, models and
    expressions.

    \b
    Examples:
      batchstat cards
      batchstat cards LSQRS
    """
    from batchstat.cli.reference import language_lines, reference_lines

    lines = reference_lines(jobs.load(program)) if program else language_lines()
    emit("".join(line + "\n" for line in lines))
