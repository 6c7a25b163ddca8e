"""The programs. Each is a package that has a `PROGRAM`, and is imported when a deck calls it."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from batchstat.jobs.common.program import Program

PURPOSES = {
    "MLREG": "multiple linear regression",
    "CURVLN": "polynomial regression on one quantity",
    "NOVAN": "complete factorials and Latin squares",
    "POOL10": "two-level experiments",
    "LSQRS": "analysis of variance and comparison of means, balanced or not",
    "SCREEN": "ranking many candidate factors in observational data",
    "CONFOUND": "incomplete blocks: confounded factorials and lattices",
}
NAMES = tuple(PURPOSES)


def package(name: str) -> str:
    return f"{__name__}.{name.lower()}"


def load(name: str) -> Program:
    program: Program = import_module(package(name)).PROGRAM
    return program
