"""`batchstat tape`"""

from __future__ import annotations

from datetime import datetime
from pathlib import Path

import click

from batchstat.cli.options import FILE, bom_option
from batchstat.cli.terminal import emit_or_stop
from batchstat.files import refuse_to_replace, replacing

_past_end = click.option(
    "--past-end", is_flag=True, help="Read on beyond the double tape mark that ends the reel."
)


@click.group()
def tape() -> None:
    """Look at tape reels and make them.

    A reel is a file in SIMH's .tap format. It holds the rows that a deck saves, or cards from an
    archive. $TAPE mounts one in a deck.
    """


@tape.command("list")
@click.argument("reel", type=FILE)
@_past_end
def list_files(reel: Path, past_end: bool) -> None:
    """Show a reel's labels and files, and check every record.

    For a file of cards, it says what code and blocking were found.

    \b
    Example:
      batchstat tape list residuals.tap
    """
    from batchstat.cli.reels import contents

    for line in contents(reel, past_end):
        emit_or_stop(line + "\n")


@tape.command()
@click.argument("reel", type=FILE)
@click.argument("number", type=click.IntRange(1), default=1)
@click.option("-o", "--output", type=FILE, help="Write here, not to standard output.")
@bom_option
@_past_end
def dump(reel: Path, number: int, output: Path | None, bom: bool, past_end: bool) -> None:
    """Write one file of a reel: cards as lines, or a table as CSV.

    NUMBER is its place on the reel, and is 1 by default.

    \b
    Examples:
      batchstat tape dump residuals.tap -o residuals.csv
      batchstat tape dump trials.tap 2
    """
    from batchstat.cli.reels import file_text

    parts = file_text(reel, number, past_end, bom)
    if output is None:
        for part in parts:
            emit_or_stop(part)
        return
    refuse_to_replace([output], [reel])
    with replacing(output) as file:
        file.writelines(part.encode() for part in parts)


@tape.command()
@click.argument("reel", type=FILE)
@click.argument("files", nargs=-1, required=True, type=FILE, metavar="CARDFILE...")
@click.option(
    "--date",
    "today",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="Open the reel with a 1HDR label of this date.",
)
@click.option(
    "--retain", type=click.IntRange(0, 999), metavar="DAYS", help="Days for the label to guard it."
)
@click.option("--accept", is_flag=True, help="Write over a reel that its label still guards.")
def make(
    reel: Path, files: tuple[Path, ...], today: datetime | None, retain: int | None, accept: bool
) -> None:
    """Build a reel with a file of 80-column cards for each CARDFILE.

    \b
    Example:
      batchstat tape make trials.tap first.txt second.txt --date 1964-02-13 --retain 30
    """
    from batchstat.cli.reels import make_reel

    if retain is not None and today is None:
        raise click.UsageError("--retain counts from a date. Give --date too.")
    if today and not 1950 <= today.year < 2050:
        raise click.UsageError("A label has two digits for the year: 1950 to 2049.")
    refuse_to_replace([reel], files)
    make_reel(reel, files, today.date() if today else None, retain or 0, accept)
