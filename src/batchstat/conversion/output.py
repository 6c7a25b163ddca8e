"""The files of a converted deck, which are gathered first and then appear together."""

from __future__ import annotations

from codecs import BOM_UTF8
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from batchstat.cleanup import Cleanup, uninterrupted
from batchstat.files import creating, require_absent, writing
from batchstat.tape.spill import ScratchFile

_COPY_BYTES = 2**20


class NewFiles:
    """Files to create. They wait in one scratch file, since a process can open only so many."""

    def __init__(self, folder: Path, scratch: ScratchFile) -> None:
        self.folder = folder
        self._scratch = scratch
        self._files: dict[Path, tuple[bytes, range]] = {}  # any mark, and the offsets of the rest

    def require_free(self, name: str) -> None:
        if self.folder.exists():
            require_absent(self.folder / name)

    def add(self, name: str, parts: Iterable[bytes], for_excel: bool = False) -> None:
        """A file `for_excel` gets a byte-order mark, unless it is all ASCII."""
        self.require_free(name)
        start, mark = self._scratch.size, b""
        for part in parts:
            self._scratch.write(part)
            if for_excel and not part.isascii():
                mark = BOM_UTF8
        self._files[self.folder / name] = mark, range(start, self._scratch.size, _COPY_BYTES)

    def create(self) -> None:
        """Write them in the order added. A failure or a signal removes all that were written."""
        made: list[Path] = []
        with ExitStack() as stack:
            undoing = stack.enter_context(Cleanup(lambda: _remove(made)))
            with writing(self.folder):
                absent = [f for f in (self.folder, *self.folder.parents) if not f.exists()]
                for folder in reversed(absent):
                    with uninterrupted():
                        if not folder.exists():  # as new/.. does, once new is made
                            folder.mkdir()
                            made.append(folder)
            for path, (mark, span) in self._files.items():
                with ExitStack() as draft:
                    (file,) = draft.enter_context(creating(path))
                    file.write(mark)
                    for offset in span:
                        file.write(self._scratch.read(offset, min(span.step, span.stop - offset)))
                    with uninterrupted():
                        draft.close()
                        made.append(path)
            undoing.cancel()


def _remove(made: list[Path]) -> None:
    for path in reversed(made):
        with suppress(OSError):
            path.rmdir() if path.is_dir() else path.unlink()
