"""`batchstat run`"""

from __future__ import annotations

import sys
from contextlib import ExitStack, closing
from pathlib import Path

import click

from batchstat.cli.options import (
    FILE,
    FOLDER,
    bom_option,
    executor_for,
    program_option,
    worker_options,
)
from batchstat.cli.terminal import FAILED, tell


@click.command()
@click.argument("decks", nargs=-1, required=True, metavar="DECK...")
@click.option("-o", "--output", type=FILE, help="Write the listing here, not to standard output.")
@click.option("--asa", is_flag=True, help="Use a carriage-control column, not form feeds.")
@click.option("--json", "json_file", type=FILE, help="Also write every table as JSON.")
@click.option("--csv", "csv_folder", type=FOLDER, help="Also write a CSV file for each table.")
@bom_option
@click.option("--html", "html_file", type=FILE, help="Also write a web page, with charts.")
@click.option(
    "--sheet",
    type=FILE,
    help="Write PLAN's run sheet to this new .csv file, and beside it the deck to analyse it.",
)
@program_option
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
@worker_options
def run(
    decks: tuple[str, ...],
    output: Path | None,
    asa: bool,
    json_file: Path | None,
    csv_folder: Path | None,
    bom: bool,
    html_file: Path | None,
    sheet: Path | None,
    program: str | None,
    strict: bool,
    spill_dir: Path | None,
    spill_after: int,
    keep_tapes: bool,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Run decks and print the listing. A DECK of - is standard input.

    The status is 0 if every problem ran, 1 if one was rejected, and 2 if the run could not start
    or could not write.

    \b
    Examples:
      batchstat run trial.deck
      batchstat run trial.deck -o trial.lst --json trial.json
      batchstat run trial.deck --csv tables --bom
      batchstat run barley-plan.deck --sheet barley.csv
      batchstat run --program MLREG cards-1966.txt
    """
    from batchstat.cli.outputs import Outputs, Targets
    from batchstat.cli.progress import ProgressBar
    from batchstat.printer.messages import terminal_message
    from batchstat.stream.deck import Deck
    from batchstat.stream.run import Stream
    from batchstat.tape.spill import Spill, Spool

    sources = [
        Deck("<stdin>", Path.cwd(), content=sys.stdin.buffer.read())
        if name == "-"
        else Deck.at(Path(name))
        for name in decks
    ]
    if Path("-") in (json_file, csv_folder, html_file, sheet):
        raise click.UsageError("Standard output is for the listing. Give the other outputs names.")
    if sheet and sheet.suffix.lower() != ".csv":
        raise click.UsageError(f"The sheet is CSV, so give it a name like {sheet.stem}.csv.")
    if bom and not csv_folder:
        raise click.UsageError("--bom is for the files of --csv. Give --csv DIRECTORY too.")
    output = None if output == Path("-") else output
    targets = Targets(output, json_file, csv_folder, html_file, sheet, bom, keep_tapes)
    title = ", ".join(Path(source.name).name for source in sources)
    failed, failing = False, ("error", "warning") if strict else ("error",)
    with ExitStack() as stack:
        spill = stack.enter_context(Spill(spill_dir, spill_after * 2**20, keep_tapes))
        stream = Stream(sources, program, spill, stack.enter_context(Spool(spill)))
        if sheet and (plans := stream.count_plans()) != 1:
            raise click.UsageError(f"--sheet needs one $EXEC PLAN, and this run has {plans}.")
        outputs = Outputs(
            targets,
            title,
            stream,
            [*stream.inputs(), *([Path("/dev/stdin")] if "-" in decks else [])],
            stack,
        )
        executor = stack.enter_context(executor_for(workers, scheduler))
        steps = len(stream.steps)

        def state() -> tuple[str, int]:
            done = stream.steps_done
            return (
                f"step {min(done + 1, steps)} of {steps}, problems done: {outputs.problems}",
                done,
            )

        to_terminal = output is None and sys.stdout.isatty()
        with (
            ProgressBar(steps, state) as bar,
            closing(stream.run(outputs.draw, executor, asa)) as parts,
        ):
            for listing, problem in parts:
                messages = [*problem.report.messages, *problem.report.cautions] if problem else ()
                with bar.aside(to_terminal or bool(messages)):
                    outputs.add(listing, problem)
                    for message in messages:
                        tell(terminal_message(message))
                        failed = failed or message.severity in failing
        outputs.finish()
        if keep_tapes and spill.made:
            tell(f"batchstat: the scratch tapes are kept in {spill.made}")
    sys.exit(FAILED if failed else 0)
