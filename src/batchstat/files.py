"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from batchstat.cleanup import Cleanup, uninterrupted
from batchstat.diagnostics import RunError, cause

# On a cluster's worker, the working directory of the run that it serves.
RUN_FOLDER: ContextVar[Path] = ContextVar("RUN_FOLDER")


@contextmanager
def writing(what: object) -> Iterator[None]:
    """Turn a failure to write into a plain message."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise RunError(f"cannot write {what}: {cause(error)}") from error


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise RunError(f"cannot read {path}: {cause(error)}") from error
    with file:
        yield file


def shown(path: Path) -> str:
    """A path for a message: from the working directory, if it lies under it."""
    folder = RUN_FOLDER.get(None) or Path.cwd()
    return str(path.relative_to(folder) if path.is_relative_to(folder) else path)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only if the block ends without an exception."""
    with writing(path):
        if path.exists() and not path.is_file():
            # A device or a pipe cannot be replaced, only written.
            with path.open("wb") as device:
                yield device
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
        with Cleanup(lambda: draft.unlink(missing_ok=True)):
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)


@contextmanager
def creating(path: Path) -> Iterator[BinaryIO]:
    """Write a file that is not there yet, and remove it if the block ends with an exception."""
    require_absent(path)
    with writing(path), ExitStack() as stack:
        with uninterrupted():
            # The system refuses this too, if the file has appeared since.
            file = path.open("xb")
            removal = stack.enter_context(Cleanup(lambda: path.unlink(missing_ok=True)))
        with file:
            yield file
        removal.cancel()


def require_absent(path: Path) -> None:
    if os.path.lexists(path):
        raise RunError(f"{path} is there already. Remove it, or write to another name.")


def refuse_to_replace(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if an output would take the place of an input, or of another output."""
    taken = {_identity(path): "an input of this command" for path in inputs}
    for path in outputs:
        if os.path.exists(path) and not (path.is_file() or path.is_dir()):
            continue  # a device such as /dev/null
        if _identity(path) in taken:
            raise RunError(f"{path} is {taken[_identity(path)]}. Write to another name.")
        taken[_identity(path)] = "named for two outputs"


def _identity(path: Path) -> object:
    """The same for two names of one file, whatever links or letter case lie between them."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
