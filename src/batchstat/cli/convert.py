"""`batchstat convert`"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from batchstat.cli.options import FOLDER, program_option
from batchstat.cli.terminal import FAILED, emit, tell
from batchstat.diagnostics import counted

if TYPE_CHECKING:
    from batchstat.conversion.converter import Conversion


@click.command()
@click.argument("deck", metavar="DECK")
@click.option(
    "-o",
    "--output",
    "folder",
    type=FOLDER,
    required=True,
    help="The folder for the new deck and its tables. No file is written over.",
)
@program_option
def convert(deck: str, folder: Path, program: str | None) -> None:
    """Turn punched cards into statements and CSV files.

    Each problem of punched cards becomes a CSV file and a step of statements, and the rest of the
    deck is carried over. Both decks are then run, on copies of any reels, and their figures are
    compared. A DECK of - is standard input.

    The status is 0 if the deck is written and no figure differs, 1 if a card cannot be read or a
    figure differs, and 2 if the command could not start or could not write.

    \b
    Examples:
      batchstat convert old.deck -o new
      batchstat convert --program MLREG cards-1966.txt -o new
    """
    from batchstat.conversion import converter
    from batchstat.printer.messages import terminal_message
    from batchstat.stream.deck import Deck

    if folder == Path("-"):
        raise click.UsageError("There are several files to write, so give -o a folder.")
    if deck == "-":
        source = Deck("<stdin>", Path.cwd(), content=sys.stdin.buffer.read())
    else:
        source = Deck.at(Path(deck))
    done = converter.convert(source, program, folder, lambda said: tell(terminal_message(said)))
    if done is None:
        tell("batchstat: nothing is written. Mend the deck, and convert it again.")
        sys.exit(FAILED)
    emit("".join(f"{sentence}\n" for sentence in _account(done)))
    sys.exit(FAILED if done.verdict.differing else 0)


def _account(done: Conversion) -> Iterator[str]:
    from batchstat.jobs.common.restatement import ALL_DIGITS

    verdict = done.verdict
    if done.tables:
        yield f"Wrote {done.deck} and {counted(done.tables, 'CSV file')}."
    else:
        yield f"Wrote {done.deck}. The old deck has no punched cards."
    if verdict.differing:
        compared = counted(verdict.differing + verdict.agreeing, "problem")
        yield f"Ran both decks. The figures DIFFER in {verdict.differing} of {compared}."
    elif verdict.agreeing:
        extent = f"{counted(verdict.figures, 'figure')} in {counted(verdict.agreeing, 'problem')}"
        digits = f", to {verdict.digits} digits or more" * (verdict.digits < ALL_DIGITS)
        if verdict.altered:
            altered = counted(verdict.altered, "problem")
            yield f"Ran both decks. Some figures CHANGE in {altered}, as the cautions say."
            yield f"The other figures agree: {extent}{digits}."
        else:
            yield f"Ran both decks. Their figures agree: {extent}{digits}."
    if verdict.rejected:
        rejected = counted(verdict.rejected, "problem")
        yield f"The old deck rejects {rejected}, whose figures are not compared."
