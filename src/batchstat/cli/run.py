"""`batchstat run`"""

from __future__ import annotations

import sys
from pathlib import Path

import click

from batchstat import jobs
from batchstat.cli.terminal import FAILED, tell

FILE = click.Path(dir_okay=False, readable=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command()
@click.argument("decks", nargs=-1, required=True, metavar="DECK...")
@click.option("-o", "--output", type=FILE, help="Write the listing here, not to standard output.")
@click.option("--asa", is_flag=True, help="Use a carriage-control column, not form feeds.")
@click.option("--json", "json_file", type=FILE, help="Also write every table as JSON.")
@click.option(
    "--program",
    type=click.Choice(jobs.NAMES, case_sensitive=False),
    metavar="NAME",
    help="The program that a deck without $EXEC is for.",
)
@click.option("--strict", is_flag=True, help="Let a warning fail the run, with status 1.")
@click.option("--spill-dir", type=FOLDER, help="Where working data go when they outgrow memory.")
@click.option(
    "--spill-after",
    type=click.IntRange(0),
    default=32,
    show_default=True,
    metavar="MIB",
    help="How much of each table or scratch tape is held in memory.",
)
@click.option("--keep-tapes", is_flag=True, help="Leave the scratch tapes in the spill directory.")
def run(
    decks: tuple[str, ...],
    output: Path | None,
    asa: bool,
    json_file: Path | None,
    program: str | None,
    strict: bool,
    spill_dir: Path | None,
    spill_after: int,
    keep_tapes: bool,
) -> None:
    """Run decks and print the listing. A DECK of - is standard input.

    The status is 0 if every problem ran, 1 if one was rejected, and 2 if the run could not start
    or could not write.

    \b
    Examples:
      batchstat run trial.deck
      batchstat run trial.deck -o trial.lst --json trial.json
      batchstat run --program MLREG cards-1966.txt
    """
    from batchstat.cli.outputs import Outputs
    from batchstat.printer.messages import terminal_message
    from batchstat.stream.deck import Deck
    from batchstat.stream.run import Finished, Stream
    from batchstat.tape.spill import Spill, Spool

    sources = [
        Deck("<stdin>", Path(), content=sys.stdin.buffer.read())
        if name == "-"
        else Deck.at(Path(name))
        for name in decks
    ]
    failed = False
    with Spill(spill_dir, spill_after * 2**20, keep_tapes) as spill, Spool(spill) as spool:
        stream = Stream(sources, program, spill, spool)
        with Outputs(output, asa, json_file, stream.inputs()) as outputs:
            for part in stream.run(outputs.draw):
                outputs.add(part)
                if isinstance(part, Finished):
                    for message in part.report.messages:
                        tell(terminal_message(message))
                        failed = failed or strict or message.severity == "error"
        if keep_tapes and spill.made:
            tell(f"batchstat: the scratch tapes are kept in {spill.made}")
    sys.exit(FAILED if failed else 0)
