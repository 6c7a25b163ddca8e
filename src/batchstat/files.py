"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from batchstat.cleanup import Cleanup, uninterrupted
from batchstat.diagnostics import RunError, cause, listed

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
            device = path.open("wb")
            try:
                yield device
            finally:
                with suppress(BrokenPipeError):  # its reader wanted no more
                    device.close()
            return
        require_writable(path)
        target = Path(os.path.realpath(path))
        with _draft(target) as file:
            yield file
            draft = _finished(file)
            require_writable(path)  # the run may have been long
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)


@contextmanager
def creating(*paths: Path) -> Iterator[list[BinaryIO]]:
    """Write files that are not there yet. All appear when the block ends, or none if it raises.

    No file system gives two names in one step. So the drafts are first made whole, and then named
    one straight after another. A SIGKILL in that instant leaves the earlier ones, each whole.
    """
    with ExitStack() as drafts:
        files = []
        for path in paths:
            require_absent(path)
            with writing(path):
                files.append(drafts.enter_context(_draft(path)))
        with writing(listed(paths)):
            yield files
            finished = [_finished(file) for file in files]
        with uninterrupted(), ExitStack() as undo:
            for draft, path in zip(finished, paths, strict=True):
                with writing(path):
                    _name_new(draft, path)
                undo.callback(path.unlink, missing_ok=True)
            undo.pop_all()


@contextmanager
def _draft(target: Path) -> Iterator[BinaryIO]:
    """A hidden file beside `target`, whose own name is gone when the block ends."""
    # Fifty characters fit the 255 bytes of a file's name in any script.
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    with Cleanup(lambda: draft.unlink(missing_ok=True)):
        file = draft.open("xb")
        try:
            yield file
        finally:
            with suppress(OSError):  # what could not be flushed is being thrown away
                file.close()


def _finished(draft: BinaryIO) -> Path:
    """Put a draft on the disk and close it, since Windows cannot rename an open file."""
    draft.flush()
    os.fsync(draft.fileno())
    draft.close()
    return Path(draft.name)


def _name_new(draft: Path, path: Path) -> None:
    """Give a draft its name by a link, which unlike a rename fails if the name is taken."""
    try:
        os.link(draft, path)
    except OSError:
        require_absent(path)
        draft.rename(path)  # FAT and many network drives have no links


def require_absent(path: Path) -> None:
    """Raise unless a new file can have this name."""
    if os.path.lexists(path):
        raise RunError(f"{path} is there already. Remove it, or write to another name.")
    with writing(path):
        os.stat(os.path.join(path.parent, ""))  # the closing slash asks for a folder


def is_protected(path: Path) -> bool:
    """Whether a file is there that may not be replaced."""
    return _is_read_only(path) or _is_locked(path)


def require_writable(path: Path) -> None:
    """Raise if a file is there that may not be replaced. A rename does not heed its mode."""
    if _is_read_only(path):
        reason = "it is read-only. Make it writable"
    elif _is_locked(path):
        reason = "another program has it open, or permission is denied. Close it there"
    else:
        return
    raise RunError(f"cannot write {shown(path)}: {reason}, or write to another name.")


def _is_read_only(path: Path) -> bool:
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    # The system would let the superuser write it whatever its mode.
    return stat.S_ISREG(mode) and not (mode & stat.S_IWUSR and os.access(path, os.W_OK))


def _is_locked(path: Path) -> bool:
    """On Windows, a spreadsheet program keeps others from writing a file that it has open."""
    if sys.platform == "win32" and os.path.isfile(path):
        try:
            path.open("r+b").close()
        except PermissionError:
            return True
    return False


def refuse_to_replace(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if an output would take the place of an input, or of another output."""
    taken = {identity(path): "an input of this command" for path in inputs}
    for path in outputs:
        if os.path.exists(path) and not (path.is_file() or path.is_dir()):
            continue  # a device such as /dev/null
        if identity(path) in taken:
            raise RunError(f"{path} is {taken[identity(path)]}. Write to another name.")
        taken[identity(path)] = "named for two outputs"


def identity(path: Path) -> Hashable:
    """A key that is equal for two names of one file, whatever their links or letter case.

    Some network and cloud drives give every file the inode number 0. There, and for a file that
    is absent, it is the real path, which tells files apart but cannot see a hard link.
    """
    with suppress(OSError):
        status = path.stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))
