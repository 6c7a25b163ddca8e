"""The command line. Commands import what they need when they run, so that start-up is quick."""

from __future__ import annotations

import atexit
import gc

import click

from batchstat import jobs
from batchstat.cli.cards import cards
from batchstat.cli.convert import convert
from batchstat.cli.golden import check, diff
from batchstat.cli.run import run
from batchstat.cli.start import new
from batchstat.cli.tape import tape
from batchstat.cli.terminal import Commands
from batchstat.numerics import blas

_PROGRAMS = "".join(f"\n  {name:10}{purpose}" for name, purpose in jobs.PURPOSES.items())
_EPILOG = f"""\b
Programs:{_PROGRAMS}

\b
Examples:
  batchstat new --data trial.xlsx -o trial.deck
  batchstat run trial.deck --html trial.html
  batchstat check trial.deck --golden golden --update
  batchstat run barley-plan.deck --sheet barley.csv
"""


@click.group(cls=Commands, epilog=_EPILOG, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="batchstat", message="batchstat %(version)s")
def main() -> None:
    """Batch statistics with exact digits, and the same listing on every machine.

    A deck is a text file that says what to do with a table, such as a CSV file or a workbook.
    Running it prints a listing. With its first line, this deck asks for a brief one:

    \b
      $OPTION STYLE=BRIEF EDITION=2
      $EXEC   LSQRS DATA=trial.csv
      MODEL   yield = variety
      BLOCK   block
      MEANS   variety COMPARE=TUKEY
    """
    blas.sleep_when_idle()
    # Most objects here are figures that die young and hold no cycles.
    gc.set_threshold(200_000)
    # Searching every module for cycles on the way out would add a tenth to a short run.
    atexit.register(gc.freeze)


for command in (new, run, check, diff, cards, convert, tape):
    main.add_command(command)
