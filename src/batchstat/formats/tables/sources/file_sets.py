"""The files that a pattern or the folder of a Parquet data set stands for."""

from __future__ import annotations

import fnmatch
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from msgspec import Struct, field

from batchstat import limits
from batchstat.diagnostics import Diagnostic, cause, caution, listed

LAKE_HINT = "Export the table to Parquet or CSV."

_ANY_DEPTH = "**"
# What Spark, Hive and Dask leave beside the files of a data set.
_BOOKKEEPING = (
    r"_(?:SUCCESS|(?:common_|spark_)?metadata|temporary|delta_log|(?:started|committed)_\d+)"
)
# A lake's folder keeps the files of earlier versions, and only its log says which are current.
_LAKES = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}
_EMPTY_BYTES = 1024
_MOST_NAMED = 5


class FileSet(Struct):
    """Paths are in name order, folder by folder, which is the same on every system."""

    root: Path  # the last folder that is spelled out. Members are named from it
    members: list[Path] = field(default_factory=list)
    strays: list[Path] = field(default_factory=list)  # in a data set's folder, but not Parquet
    folders: list[Path] = field(default_factory=list)  # that match beside files, and are not read
    closed: dict[Path, str] = field(default_factory=dict)  # folders that cannot be listed, and why
    lake: str = ""  # the kind of versioned table that a data set's folder turns out to be

    def name_of(self, path: Path) -> str:
        return "/".join(path.parts[len(self.root.parts) :]) or path.name

    def cautions(self, empty: Sequence[Path]) -> Iterator[Diagnostic]:
        """Cautions about rows that may be missed, or be read in excess."""
        if empty:
            hint = "If it should have rows, make it again. If not, remove it."
            yield self._passed_over(empty, "empty", hint)
        if self.strays:
            hint = "Move it out of the folder, or start its name with _."
            yield self._passed_over(self.strays, "not Parquet", hint)
        entered = {folder for member in self.members for folder in member.parents}
        if data_sets := [f for f in self.folders if f not in entered and _is_data_set(f)]:
            hint = (
                "A pattern that matches files reads no folder. For both, use one like **/*.parquet."
            )
            yield self._passed_over(data_sets, "kept as a folder", hint)
        for folder, why in sorted(self.closed.items(), key=lambda item: item[0].parts):
            text = f"the folder {self.name_of(folder)} is passed over, since {why}"
            yield caution(text, "Make it readable, or narrow the pattern.")
        if kind := self.members[0].suffix == ".parquet" and _lake_in(self.root):
            yield caution(f"this folder {of_lake(kind)}", LAKE_HINT)
        by_target: dict[str, Path] = {}
        for member in self.members:
            if (first := by_target.setdefault(os.path.realpath(member), member)) is not member:
                names = f"{self.name_of(first)} and {self.name_of(member)}"
                text = f"{names} lead to one file, whose rows are read twice"
                yield caution(text, "Narrow the pattern, or remove the link.", topic="linked files")

    def _passed_over(self, paths: Sequence[Path], reason: str, hint: str) -> Diagnostic:
        names, verb = listed(map(self.name_of, paths), _MOST_NAMED), "are" if paths[1:] else "is"
        return caution(f"{names} {verb} {reason}, and {verb} passed over", hint, None)


def of_lake(kind: str) -> str:
    return f"is kept by {kind}, so its files may hold old and deleted rows too"


def files_named(path: Path) -> list[Path]:
    """Every file that a table at this path is read from."""
    files = file_set(path)
    return [path] if files is None else files.members


def file_set(path: Path) -> FileSet | None:
    """The files that a path names, or None for a single file, even one named like a pattern."""
    if os.path.isdir(path):
        files, matches = FileSet(path), [path]
    elif "*" in str(path) and not os.path.lexists(path):
        fixed = next(index for index, piece in enumerate(path.parts) if "*" in piece)
        files = FileSet(Path(*path.parts[:fixed]))
        matches = list(_matches(files, files.root, path.parts[fixed:]))
    else:
        return None
    folders = {match for match in matches if os.path.isdir(match)}
    files.members = [match for match in matches if match not in folders]
    if files.members:  # a pattern takes either files or the folders of data sets
        files.folders = sorted(folders, key=lambda folder: folder.parts)
    else:
        for folder in sorted(folders):
            _add_data_set(files, folder)
    for paths in (files.members, files.strays):
        # Paths themselves compare without regard to case on Windows.
        paths[:] = sorted(set(paths), key=lambda member: member.parts)
    return files


def is_parquet(start: bytes) -> bool:
    """Whether a file's first five bytes open Parquet. A text table may start with PAR1 too."""
    return start.startswith(b"PAR1") and not start.decode("latin-1").strip().isprintable()


def is_empty(path: Path) -> bool:
    """Whether a file has no bytes, or only a byte-order mark, blanks and line ends."""
    start = _start(path, _EMPTY_BYTES)
    if start is None or len(start) == _EMPTY_BYTES:
        return False
    encoding = "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return not start.decode(encoding, "replace").strip(" \t\r\n\x1a")


def _start(path: Path, size: int) -> bytes | None:
    """The first `size` bytes, or None unless it is an ordinary file that can be read."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return None


def _matches(files: FileSet, folder: Path, pieces: Sequence[str]) -> Iterator[Path]:
    """What the remaining pieces of a pattern match under a folder."""
    if not pieces:
        yield folder
        return
    piece, *rest = pieces
    if piece.startswith(_ANY_DEPTH):
        if piece != _ANY_DEPTH or not rest:  # **.csv is short for **/*.csv
            rest = ["*" + piece.lstrip("*"), *rest]
        for below in _folders_under(files, folder, _is_hidden):
            yield from _matches(files, below, rest)
    elif "*" in piece:
        pattern = re.sub(r"[?\[]", r"[\g<0>]", piece)
        for name in fnmatch.filter((entry.name for entry in _entries(files, folder)), pattern):
            if not _is_hidden(name) or piece[0] == name[0] == ".":
                yield from _matches(files, folder / name, rest)
    elif os.path.lexists(folder / piece):
        yield from _matches(files, folder / piece, rest)


def _is_hidden(name: str) -> bool:
    # A spreadsheet program keeps a lock file beside each workbook that is open.
    return name.startswith((".", "~$")) or bool(re.fullmatch(_BOOKKEEPING, name))


def _is_outside_data_set(name: str) -> bool:
    """Hive's rule, with Spark's exception for a column whose name starts with _."""
    return _is_hidden(name) or (name.startswith("_") and "=" not in name)


def _entries(files: FileSet, folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return sorted(entries, key=lambda entry: entry.name)
    except OSError as error:
        if os.path.isdir(folder):
            files.closed[folder] = cause(error)
        return []


def _folders_under(files: FileSet, top: Path, is_skipped: Callable[[str], bool]) -> Iterator[Path]:
    """A folder and all those below it, each once however many links lead to it.

    Folders are told apart by their real paths, since some file systems have no inode numbers.
    """
    real_top = Path(os.path.realpath(top))
    seen, waiting, links = {real_top, *real_top.parents}, [top], list[Path]()
    # Links come last, so that a folder goes by its own name where it has one.
    while waiting or links:
        folder = waiting.pop() if waiting else links.pop(0)
        real = Path(os.path.realpath(folder))
        if real in seen and folder is not top:
            continue
        seen.add(real)
        yield folder
        for entry in _entries(files, folder):
            if not is_skipped(entry.name) and os.path.isdir(entry):
                is_link = Path(os.path.realpath(entry)) != real / entry.name
                (links if is_link else waiting).append(folder / entry.name)


def _is_data_set(folder: Path) -> bool:
    """Whether a folder is named like a data set or a part of one, and has a Parquet file."""
    files = FileSet(folder)
    if re.search(r"=|\.parquet$", folder.name):
        _add_data_set(files, folder)
    return bool(files.members)


def _lake_in(folder: Path) -> str:
    with suppress(OSError):
        return next((kind for sign, kind in _LAKES.items() if any(folder.glob(sign))), "")
    return ""


def _add_data_set(files: FileSet, top: Path) -> None:
    files.lake = files.lake or _lake_in(top)
    paths = (
        folder / entry.name
        for folder in _folders_under(files, top, _is_outside_data_set)
        for entry in _entries(files, folder)
        if not _is_outside_data_set(entry.name) and not os.path.isdir(entry)
    )
    for count, path in enumerate(islice(paths, limits.TABLE_FILES + 1), 1):
        start = _start(path, 5)
        # One that cannot be read, or is one too many, is refused when the set is opened.
        is_refused = start is None or count > limits.TABLE_FILES
        is_member = is_refused or path.suffix == ".parquet" or is_parquet(start or b"")
        (files.members if is_member else files.strays).append(path)
