"""The programs. Each is a package that has a `PROGRAM`, and is imported when a deck calls it."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from batchstat.jobs.common.program import Planner, Program

PURPOSES = {
    "MLREG": "multiple linear regression",
    "CURVLN": "polynomial regression on one quantity",
    "NOVAN": "complete factorials and Latin squares",
    "POOL10": "two-level experiments",
    "LSQRS": "analysis of variance and comparison of means, balanced or not",
    "SCREEN": "ranking many candidate factors in observational data",
    "CONFOUND": "incomplete blocks: confounded factorials and lattices",
    "PLAN": "a randomised run sheet, and the deck that will analyse it",
}
NAMES = tuple(PURPOSES)
PLANNERS = ("PLAN",)  # these have no data, and no punched cards
ANALYSERS = tuple(name for name in NAMES if name not in PLANNERS)


def package(name: str) -> str:
    return f"{__name__}.{name.lower()}"


def load(name: str) -> Program | Planner:
    program: Program | Planner = import_module(package(name)).PROGRAM
    return program
