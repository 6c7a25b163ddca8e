"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from batchstat import jobs

if TYPE_CHECKING:
    from batchstat.stream.executors import Executor

F = TypeVar("F", bound=Callable[..., None])

PROGRAM = click.Choice(list(jobs.NAMES), case_sensitive=False)
FILE = click.Path(dir_okay=False, readable=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

program_option = click.option(
    "--program",
    type=PROGRAM,
    metavar="NAME",
    help="The program that a deck without $EXEC is for.",
)

bom_option = click.option(
    "--bom",
    is_flag=True,
    help="Start CSV files with a byte-order mark, so that Excel shows their accents rightly.",
)


def worker_options(command: F) -> F:
    command = click.option(
        "--scheduler", metavar="ADDRESS", help="Spread the work over the Dask cluster there."
    )(command)
    return click.option(
        "--jobs",
        "workers",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Spread the work over N processes. The bytes are the same.",
    )(command)


def executor_for(workers: int | None, scheduler: str | None) -> Executor:
    from batchstat.stream.executors import Executor, Processes

    workers = workers or 1
    if scheduler is None:
        return Processes(workers) if workers > 1 else Executor()
    if not scheduler.strip():
        raise click.UsageError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
    if workers > 1:
        raise click.UsageError("Give --jobs or --scheduler, not both.")
    from batchstat.stream.cluster import Cluster

    return Cluster(scheduler)
