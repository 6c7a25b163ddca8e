"""The programs. Each is a package that has a `PROGRAM`, and is imported when a deck calls it."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from batchstat.jobs.common.program import Program

NAMES = (
    "MLREG",
    "CURVLN",
    "NOVAN",
    "POOL10",
    "LSQRS",
    "SCREEN",
    "CONFOUND",
)


def package(name: str) -> str:
    return f"{__name__}.{name.lower()}"


def load(name: str) -> Program:
    program: Program = import_module(package(name)).PROGRAM
    return program
