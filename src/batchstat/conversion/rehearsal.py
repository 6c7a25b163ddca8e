"""Running a deck with copies of its reels, so that the user's own are only read."""

from __future__ import annotations

import os
import shutil
from collections.abc import Generator, Sequence
from pathlib import Path

from msgspec.structs import replace

from batchstat.cleanup import Cleanup
from batchstat.files import reading, writing
from batchstat.stream.deck import Job, Step
from batchstat.tape.spill import Spill
from batchstat.tape.units import Mount, Tapes


class Rehearsal:
    def __init__(self, jobs: Sequence[Job], spill: Spill, name: str) -> None:
        """`name` is the rehearsal's folder in the spill directory."""
        self._jobs, self._spill, self._name = jobs, spill, name
        self._copies: dict[str, Path] = {}

    def steps(self) -> Generator[tuple[Step, Step, Tapes]]:
        """Each step as it is in the deck, the same on the copies, and the tapes of its job."""
        for number, job in enumerate(self._jobs, 1):
            tapes = Tapes(self._spill, number)
            with Cleanup(tapes.close):
                for step in job.steps:
                    mounts = {unit: self._copy(m) for unit, m in step.settings.mounts.items()}
                    yield step, replace(step, settings=replace(step.settings, mounts=mounts)), tapes

    def _copy(self, mount: Mount) -> Mount:
        original = os.path.normcase(os.path.realpath(mount.path))
        if os.path.exists(original) and not os.path.isfile(original):
            return mount  # no step writes on a folder or a device
        folder = self._spill.directory / self._name
        if original not in self._copies:
            copy = self._copies[original] = folder / f"{len(self._copies)}.tap"
            with writing(f"a copy of {mount.name} in the spill directory"):
                folder.mkdir(exist_ok=True)
                if os.path.exists(original):
                    with reading(mount.path) as reel, copy.open("xb") as file:
                        shutil.copyfileobj(reel, file)
        return replace(mount, path=self._copies[original], deck_folder=folder)
