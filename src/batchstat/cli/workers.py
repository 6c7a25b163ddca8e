"""The options that spread work, which `run` and `check` share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import click

if TYPE_CHECKING:
    from batchstat.stream.executors import Executor

F = TypeVar("F", bound=Callable[..., None])


def worker_options(command: F) -> F:
    command = click.option(
        "--scheduler", metavar="ADDRESS", help="Spread the work over the Dask cluster there."
    )(command)
    return click.option(
        "--jobs",
        "workers",
        type=click.IntRange(1, 1024),
        default=1,
        metavar="N",
        help="Spread the work over N processes. The bytes are the same.",
    )(command)


def executor_for(workers: int, scheduler: str | None) -> Executor:
    from batchstat.stream.executors import Executor, Processes

    if scheduler is None:
        return Processes(workers) if workers > 1 else Executor()
    if workers > 1:
        raise click.UsageError("Give --jobs or --scheduler, not both.")
    from batchstat.stream.cluster import Cluster

    return Cluster(scheduler)
