"""Working data stay in memory up to a budget, and go to a private directory after that."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Protocol, Self

from msgspec import Struct
from msgspec.structs import replace

from batchstat.cleanup import Cleanup, uninterrupted
from batchstat.diagnostics import RunError, cause
from batchstat.files import writing
from batchstat.numerics.columns.decimals import Decimals
from batchstat.tape import codec
from batchstat.tape.blocks import Block, Cells

DEFAULT_BUDGET = 32 * 2**20
_SUFFIX = ".spill"


class Spill(Cleanup):
    """One run's spill directory. It is made when first needed, and removed but for kept tapes."""

    def __init__(
        self, parent: Path | None = None, budget: int = DEFAULT_BUDGET, keep: bool = False
    ) -> None:
        super().__init__(self._clear)
        self.parent = parent
        self.budget = budget
        self.keep = keep
        self.made: Path | None = None

    def _clear(self) -> None:
        if self.made and self.keep:
            for path in self.made.glob("*"):
                if path.is_dir():
                    _remove(path)
                elif path.suffix == _SUFFIX:
                    path.unlink(missing_ok=True)
        elif self.made:
            _remove(self.made)

    @property
    def directory(self) -> Path:
        if self.made is None:
            import tempfile

            with (
                uninterrupted(),
                writing(f"in the spill directory {self.parent or tempfile.gettempdir()}"),
            ):
                if self.parent:
                    self.parent.mkdir(parents=True, exist_ok=True)
                self.made = Path(tempfile.mkdtemp(prefix="batchstat-", dir=self.parent)).resolve()
        return self.made


def _new_name() -> str:
    return os.urandom(8).hex() + _SUFFIX


def _remove(folder: Path) -> None:
    import shutil

    shutil.rmtree(folder, ignore_errors=True)


class ScratchFile:
    """Bytes that are added at the end and read anywhere."""

    def __init__(self, spill: Spill, budget: int) -> None:
        self._spill = spill
        self._budget = budget
        self._file: BinaryIO = io.BytesIO()
        self.path: Path | None = None
        self.size = 0

    def write(self, data: bytes) -> None:
        with writing(f"in the spill directory {self._spill.parent or ''}".rstrip()):
            if isinstance(self._file, io.BytesIO) and self.size + len(data) > self._budget:
                held = self._file.getvalue()
                self.path = self._spill.directory / _new_name()
                self._file = self.path.open("x+b")
                self._file.write(held)
            self._file.seek(self.size)
            self._file.write(data)
            self._file.flush()
        self.size += len(data)

    def read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)

    def close(self, keep_as: str = "") -> None:
        with suppress(OSError):  # what could not be flushed is being thrown away
            self._file.close()
        if self.path and keep_as:
            self.path.replace(self.path.with_name(keep_as))
        elif self.path:
            self.path.unlink(missing_ok=True)
        self.path = None


class Spilled(Struct, frozen=True):
    """Bytes in a spill file. Any process that can see the file can load them."""

    path: Path
    offset: int
    size: int

    def load(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                file.seek(self.offset)
                return file.read(self.size)
        except OSError as error:
            raise RunError(f"cannot read the spill file {self.path}: {cause(error)}") from error


class Delivered(Spilled, frozen=True):
    """A whole file that a worker has left in an inbox. It is closed, so any machine may read it."""


class StoredBlock(Protocol):
    def __len__(self) -> int: ...

    @property
    def size(self) -> int:
        """About how many bytes it takes to load."""

    def load(self) -> Block: ...


class _SpilledBlock(Struct, frozen=True):
    data: Spilled
    names: tuple[str, ...]
    rows: int
    size: int

    def __len__(self) -> int:
        return self.rows

    def load(self) -> Block:
        rows, *cells = codec.decode(self.data.load())
        columns: Mapping[str, Cells] = dict(zip(self.names, cells, strict=True))
        return Block(rows.numbers.digits, columns)


class Encoded(Struct, frozen=True):
    """Columns that one process has made ready for another to keep, before their rows are known."""

    data: bytes | Spilled
    names: tuple[str, ...]
    rows: int
    size: int  # of their block

    @classmethod
    def of(cls, columns: Mapping[str, Cells], inbox: Path | None) -> Encoded:
        """The data are left in a spool's inbox if they can be, which spares the keeper a copy."""
        block, data = Block.numbered(columns), codec.encode(list(columns.values()))
        encoded = cls(data, tuple(columns), len(block), block.size)
        if inbox:
            path = inbox / _new_name()
            with suppress(OSError):
                path.write_bytes(data)
                return replace(encoded, data=Delivered(path, 0, len(data)))
        return encoded


class _NumberedBlock(Struct, frozen=True):
    columns: Encoded
    first: int

    def __len__(self) -> int:
        return self.columns.rows

    @property
    def size(self) -> int:
        return self.columns.size

    def load(self) -> Block:
        data, names = self.columns.data, self.columns.names
        cells = codec.decode(data if isinstance(data, bytes) else data.load())
        return Block.numbered(dict(zip(names, cells, strict=True)), self.first)


class Spool:
    """A scratch store for blocks and text that will be read again, perhaps many times."""

    def __init__(self, spill: Spill) -> None:
        self._spill, self._room = spill, spill.budget
        self._file = ScratchFile(spill, -1)
        self._inbox: Path | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
        if self._inbox:
            _remove(self._inbox)

    def inbox(self) -> Path | None:
        """A folder where workers that can see it may leave data, if one can be made."""
        if self._inbox is None:
            with suppress(RunError, OSError):
                folder = self._spill.directory / _new_name()
                folder.mkdir()
                self._inbox = folder
        return self._inbox

    def keep(self, block: Block) -> StoredBlock:
        if self._fits(block.size):
            return block
        data = codec.encode([Cells(Decimals(block.rows)), *block.columns.values()])
        return _SpilledBlock(self._spilled(data), tuple(block.columns), len(block), block.size)

    def keep_numbered(self, columns: Mapping[str, Cells] | Encoded, first: int) -> StoredBlock:
        """A block whose rows are numbered from `first`."""
        if not isinstance(columns, Encoded):
            return self.keep(Block.numbered(columns, first))
        if isinstance(columns.data, bytes):
            columns = replace(columns, data=self.keep_bytes(columns.data))
        return _NumberedBlock(columns, first)

    def keep_bytes(self, data: bytes) -> bytes | Spilled:
        return data if self._fits(len(data)) else self._spilled(data)

    def _fits(self, size: int) -> bool:
        self._room -= size
        return self._room >= 0

    def _spilled(self, data: bytes) -> Spilled:
        self._file.write(data)
        assert self._file.path is not None
        return Spilled(self._file.path, self._file.size - len(data), len(data))
