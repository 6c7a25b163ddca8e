"""Running a deck from Python."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from batchstat import jobs
from batchstat.diagnostics import RunError, suggest
from batchstat.printer.data import Message, Problem, ResultTable, problem_of
from batchstat.stream.deck import Deck
from batchstat.stream.executors import Executor
from batchstat.stream.run import Stream
from batchstat.tape.spill import Spill, Spool

__all__ = ["Message", "Problem", "Result", "ResultTable", "RunError", "run"]


@dataclass(frozen=True, slots=True)
class Result:
    listing: str
    problems: tuple[Problem, ...]

    @property
    def status(self) -> int:
        """0 if every problem ran, and 1 if any was rejected."""
        return int(any(problem.status == "rejected" for problem in self.problems))

    @property
    def tables(self) -> list[ResultTable]:
        return [table for problem in self.problems for table in problem.tables]


def run(path_or_text: str | os.PathLike[str], *, program: str | None = None) -> Result:
    """Run a deck: the file at a path, or a string that has a line break in it.

    A rejected problem is part of the result. RunError is raised only if the run cannot start or
    cannot write. `program` says whose an archive deck is.
    """
    if isinstance(path_or_text, str) and ("\n" in path_or_text or "\r" in path_or_text):
        deck = Deck("<text>", Path.cwd(), content=path_or_text.encode(errors="replace"))
    else:
        deck = Deck.at(Path(path_or_text))
    if program is not None and program.upper() not in jobs.NAMES:
        raise RunError(f"there is no program {program}. {suggest(program, jobs.NAMES, 'programs')}")
    with Spill() as spill, Spool(spill) as spool:
        stream = Stream([deck], program and program.upper(), spill, spool)
        parts = list(stream.run(problem_of, Executor()))
    problems = tuple(finished.drawn for _, finished in parts if finished)
    return Result("".join(text for text, _ in parts), problems)
