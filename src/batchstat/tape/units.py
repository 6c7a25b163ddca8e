"""The nine tape units of one job.

A step writes to drafts. They take the place of the units' contents when the step succeeds, and
are thrown away when it does not.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import ExitStack
from copy import copy
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from msgspec import Struct

from batchstat.cleanup import uninterrupted
from batchstat.diagnostics import InputError, Place, cause
from batchstat.files import replacing
from batchstat.tape.labels import read_labels
from batchstat.tape.reel import ReelReader, ReelWriter
from batchstat.tape.spill import ScratchFile, Spill

if TYPE_CHECKING:
    from batchstat.tape.contents import Counts

FIRST_UNIT, LAST_UNIT = 1, 9
_COPY_BYTES = 2**20


class Mount(Struct, frozen=True):
    path: Path
    name: str  # the path as the deck gives it
    deck_folder: Path
    accept: bool = False
    # A faulty control card followed, which may have been meant to mount another reel here.
    in_doubt: bool = False


Use = Literal["read", "written", "not written"]


class TapeUse(NamedTuple):
    step: int
    unit: int
    use: Use
    reel: str | None  # as the deck names it; None for a scratch tape
    counts: Counts | None  # of the whole tape, unless it is damaged or was not written


def check_replaceable(path: Path, name: str, accept: bool, today: date | None, hint: str) -> None:
    """Raise unless `path` is absent, or is a whole reel whose label lets it be written."""
    if not path.exists():
        return
    refusal = InputError(
        f"{name} is not a reel, so it is not written over",
        "Name another file, or remove this one if it is not wanted.",
    )
    if not path.is_file():
        raise refusal
    with path.open("rb") as file:
        reel = ReelReader.of_file(file, name)
        records = 0
        try:
            for _ in reel.records():
                records += 1
        except InputError as fault:
            raise InputError(str(fault if records else refusal), refusal.diagnostic.hint) from None
        # Any four letters can pass for a private marker.
        markers = any(skipped.kind.endswith("marker") for skipped in reel.skipped.values())
        if not records and (markers or not reel.is_used_up()):
            raise refusal
        labels = read_labels(reel)
    for label in labels:
        if not accept and label.protects_on(today):
            last = label.kept_until
            until = f"until {last}" if last else f"for {label.retention} days"
            raise InputError(f"the label of {name} says to keep it {until}", hint)


class Tapes:
    def __init__(self, spill: Spill, job_number: int = 1, is_logged: bool = False) -> None:
        self._spill = spill
        self._job_number = job_number
        self._mounts: Mapping[int, Mount] = {}
        self._today: date | None = None
        self._scratch: dict[int, ScratchFile] = {}
        self._drafts: dict[int, tuple[ScratchFile, ReelWriter]] = {}
        # Tapes that a failed step meant to write. What they still hold is out of date.
        self._stale: set[int | Path] = set()
        self.intended: set[int] = set()
        self._open_reels = ExitStack()
        self._is_logged = is_logged  # counting what a tape holds takes a pass over it
        self._step = 0
        self.log: list[TapeUse] = []

    def begin_step(self, mounts: Mapping[int, Mount], today: date | None, step: int = 0) -> None:
        self._mounts, self._today, self.intended, self._step = mounts, today, set(), step

    def unused_copy(self) -> Tapes:
        """Units on which nothing has been written, for a trial that must leave these alone."""
        return Tapes(self._spill)

    def intend(self, unit: int) -> None:
        """Note that this step means to write the unit, even if it fails before it does."""
        self.intended.add(unit)

    def is_mounted(self, unit: int) -> bool:
        return unit in self._mounts

    def reader(self, unit: int, place: Place | None = None) -> ReelReader:
        """The unit from its start: what this step has written on it, or else what it held."""
        reel = self._opened(unit, place)
        self._note(unit, "read", copy(reel))
        return reel

    def _note(self, unit: int, use: Use, reel: ReelReader | None) -> None:
        if self._is_logged and not any(entry[:3] == (self._step, unit, use) for entry in self.log):
            from batchstat.tape.contents import counts_of

            name = self._mounts[unit].name if unit in self._mounts else None
            self.log.append(TapeUse(self._step, unit, use, name, counts_of(reel) if reel else None))

    def _opened(self, unit: int, place: Place | None) -> ReelReader:
        mount, name = self._mounts.get(unit), f"the tape on unit {unit}"
        self._refuse_doubt(unit, place)
        if unit in self._drafts:
            return ReelReader(self._drafts[unit][0].read, name, place)
        if self._tape_on(unit) in self._stale:
            raise InputError(
                f"the step that was to write unit {unit} did not succeed",
                "Mend that step first.",
                place,
            )
        if mount:
            try:
                file = self._open_reels.enter_context(mount.path.open("rb"))
            except OSError as error:
                raise InputError(
                    f"cannot read {mount.name} on unit {unit}: {cause(error)}",
                    "Check the $TAPE card. Its path is relative to the deck.",
                    place,
                ) from None
            return ReelReader.of_file(file, mount.name, place)
        if unit not in self._scratch:
            raise InputError(
                f"nothing has been written on unit {unit} in this job",
                f"Write it in an earlier step, or mount a reel with $TAPE {unit} FILE=path.",
                place,
            )
        return ReelReader(self._scratch[unit].read, name, place)

    def writer(self, unit: int, place: Place | None = None) -> ReelWriter:
        """The first call in a step starts the unit afresh, and later ones carry on."""
        self._refuse_doubt(unit, place)
        if unit not in self._drafts:
            if unit in self._mounts:
                try:
                    self._check_unshared(unit)
                    self._check_writable(self._mounts[unit])
                except InputError as fault:
                    self.intend(unit)
                    raise InputError(str(fault), fault.diagnostic.hint, place) from None
            draft = ScratchFile(self._spill, 0 if self._spill.keep else self._spill.budget)
            self._drafts[unit] = draft, ReelWriter(draft.write)
        return self._drafts[unit][1]

    def commit(self) -> None:
        self._open_reels.close()
        # Every reel is written out before any is put in place, so a full disk changes none.
        with ExitStack() as reels:
            for unit, (draft, writer) in self._drafts.items():
                writer.finish()
                self._note(unit, "written", ReelReader(draft.read, ""))
                if unit in self._mounts:
                    reel = reels.enter_context(replacing(self._mounts[unit].path))
                    for offset in range(0, draft.size, _COPY_BYTES):
                        reel.write(draft.read(offset, _COPY_BYTES))
                    reel.flush()
        while self._drafts:
            unit, (draft, _) = self._drafts.popitem()
            self._stale.discard(self._tape_on(unit))
            if unit in self._mounts:
                draft.close()
                continue
            if unit in self._scratch:
                self._scratch[unit].close()
            self._scratch[unit] = draft

    def discard(self) -> list[int]:
        """Throw the drafts away, and say which units they were for."""
        self._open_reels.close()
        units = sorted(self._drafts)
        for unit in sorted({*units, *self.intended}):
            self._note(unit, "not written", None)
        for unit in units:
            self._drafts.pop(unit)[0].close()
        self._stale.update(map(self._tape_on, {*units, *self.intended}))
        return units

    def close(self) -> None:
        with uninterrupted():
            while self._scratch:
                unit, tape = self._scratch.popitem()
                tape.close(f"job{self._job_number}-unit{unit}.tap" if self._spill.keep else "")
        self._is_logged = False  # the last step has been logged, whatever it intended
        self.discard()

    def _refuse_doubt(self, unit: int, place: Place | None) -> None:
        if unit in self._mounts and self._mounts[unit].in_doubt:
            text = f"a control card above is rejected, so the reel on unit {unit} is in doubt"
            raise InputError(text, "Mend that card first.", place)

    def _tape_on(self, unit: int) -> int | Path:
        return Path(os.path.realpath(self._mounts[unit].path)) if unit in self._mounts else unit

    def _check_unshared(self, unit: int) -> None:
        for other in self._drafts:
            if self._tape_on(other) == self._tape_on(unit):
                raise InputError(
                    f"units {other} and {unit} are both written, and have the same reel",
                    "Give each its own file on its $TAPE card.",
                )

    def _check_writable(self, mount: Mount) -> None:
        target = Path(os.path.realpath(mount.path))
        if not any(target.is_relative_to(f.resolve()) for f in (mount.deck_folder, Path.cwd())):
            raise InputError(
                f"{mount.name} lies outside the deck's folder and the working directory",
                "A deck may write reels only under those two. Give a path within one of them.",
            )
        try:
            if not target.parent.is_dir():
                raise InputError(f"the folder of {mount.name} does not exist", "Make it first.")
            hint = "Give a later $DATE, or add ACCEPT=YES to its $TAPE card."
            check_replaceable(target, mount.name, mount.accept, self._today, hint)
        except OSError as error:
            raise InputError(f"cannot use {mount.name}: {cause(error)}", "Name another.") from None
