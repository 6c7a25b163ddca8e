"""Running decks and holding their listings against golden files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import Enum
from functools import partial
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, RunError
from batchstat.files import reading, refuse_to_replace, replacing, writing
from batchstat.golden.cases import Case
from batchstat.golden.compare import Tolerance
from batchstat.golden.describe import Difference
from batchstat.stream.deck import Deck
from batchstat.stream.executors import Executor
from batchstat.stream.run import Stream, checksums
from batchstat.tape.spill import Spill, Spool


class State(Enum):
    SAME = "same"
    CREATED = "created"
    UPDATED = "updated"
    DIFFERENT = "different"
    MISSING = "missing"
    REJECTED = "rejected"
    TROUBLE = "trouble"

    @property
    def status(self) -> int:
        """The least exit status that this state causes."""
        passing = (State.SAME, State.CREATED, State.UPDATED)
        return 0 if self in passing else 2 if self is State.TROUBLE else 1


class CaseResult(Struct, frozen=True):
    case: Case
    state: State
    headline: str = ""
    difference: Difference | None = None
    errors: Sequence[Diagnostic] = ()
    cautions: Sequence[Diagnostic] = ()


class _Run(Struct, frozen=True):
    listing: bytes
    errors: list[Diagnostic]
    cautions: list[Diagnostic]
    inputs: list[Path]
    checksums: dict[str, int] | None = None  # of the inputs, as a worker saw them


class Checker(Struct, frozen=True):
    update: bool = False
    allow_rejected: bool = False
    program: str | None = None
    outputs: Sequence[Path] = ()  # other files that the command is going to write

    def verdicts(
        self, cases: Sequence[Case], executor: Executor, spill: Spill
    ) -> Iterator[CaseResult]:
        decks = [Deck.at(case.deck.absolute()) for case in cases]
        apart: Iterator[_Run | None] = iter([None] * len(cases))
        if executor.workers and len(cases) > 1:
            apart = executor.map(
                partial(_try_apart, self.program, executor.spill_parent(spill)), decks
            )
        for case, deck, run in zip(cases, decks, apart, strict=True):
            if run and not executor.is_local and run.checksums != checksums(run.inputs):
                run = None
            try:
                run = run or _run(deck, self.program, spill, executor)
            except RunError as error:
                yield CaseResult(case, State.TROUBLE, str(error))
                continue
            assert run is not None
            refuse_to_replace(self.outputs, run.inputs)
            try:
                yield replace(self._judge(case, run), cautions=run.cautions)
            except RunError as error:
                yield CaseResult(case, State.TROUBLE, str(error))

    def _judge(self, case: Case, run: _Run) -> CaseResult:
        if run.errors and not self.allow_rejected:
            text = "a problem is rejected. If that is meant, give --allow-rejected."
            return CaseResult(case, State.REJECTED, text, errors=run.errors)
        difference = None
        if case.golden.exists():
            with reading(case.golden) as file:
                difference = Difference.between(file.read(), run.listing, Tolerance())
            if difference is None:
                return CaseResult(case, State.SAME)
        if self.update:
            refuse_to_replace([case.golden], run.inputs)
            with writing(case.golden):
                case.golden.parent.mkdir(parents=True, exist_ok=True)
            with replacing(case.golden) as file:
                file.write(run.listing)
        if difference:
            state = State.UPDATED if self.update else State.DIFFERENT
            return CaseResult(case, state, f"{case.golden}: {difference.headline}", difference)
        if self.update:
            return CaseResult(case, State.CREATED, str(case.golden))
        return CaseResult(case, State.MISSING, f"there is no {case.golden}. --update makes it.")


def _run(deck: Deck, program: str | None, spill: Spill, executor: Executor | None) -> _Run | None:
    """`executor` is None on a worker. Decks may share reels, so one that mounts any is left."""
    with Spool(spill) as spool:
        stream = Stream([deck], program, spill, spool)
        if executor is None and any(step.settings.mounts for step in stream.steps):
            return None
        listing, said = stream.listing(executor or Executor())
    errors, cautions = ([m for m in said if m.severity == kind] for kind in ("error", "caution"))
    return _Run(listing.encode(errors="replace"), errors, cautions, stream.inputs())


def _try_apart(program: str | None, spill_parent: Path | None, deck: Deck) -> _Run | None:
    """Run a case on a worker, or give None if the main process should, as after a fault."""
    with suppress(RunError, OSError), Spill(spill_parent) as spill:
        run = _run(deck, program, spill, None)
        return None if run is None or run.errors else replace(run, checksums=checksums(run.inputs))
    return None
