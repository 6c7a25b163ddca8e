"""A chain-pooling problem, the same from punched cards and from statements."""

from __future__ import annotations

from msgspec import Struct

from batchstat.diagnostics import Place
from batchstat.jobs.common.program import StepContext
from batchstat.jobs.pool10.strategies import Strategy


class Response(Struct, frozen=True):
    name: str
    columns: tuple[str, ...]  # the readings of one run, which are averaged


class Pool10Problem(Struct, frozen=True):
    responses: tuple[Response, ...]
    factors: tuple[str, ...]
    function: str  # applied to each reading, unless it is empty
    # A name stands for the strategy that is tuned to the number of centre points in the data.
    strategies: tuple[Strategy | str, ...]
    legacy: bool
    digits: int
    plot: bool = False
    labels: tuple[str, ...] = ()  # of the rows, where punched cards give them
    block: str | None = None
    whole_plot: tuple[str, ...] = ()  # the factors that are set once for several runs
    whole_plot_place: Place | None = None
    print_effects: bool = False


def asks_for_legacy(step: StepContext) -> bool:
    word = step.options.get("LEGACY")
    return word is not None and word.choice("LEGACY", ("YES", "NO")) == "YES"
