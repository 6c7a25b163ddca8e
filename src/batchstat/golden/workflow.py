"""The workflow commands of GitHub Actions: giving annotations, and giving nothing else."""

from __future__ import annotations

import os
import re
from pathlib import Path

from batchstat.formats.characters import with_direction_marks_named

# The runner obeys a line that starts with ::, and also one that has ##[ anywhere.
_COMMAND = re.compile(r"((?:^|[\r\n])[^\S\r\n]*:(?=:)|##(?=\[))")


def is_on_github() -> bool:
    return os.environ.get("GITHUB_ACTIONS") == "true"


def inert(text: str) -> str:
    """Text that can neither reorder its line nor, on GitHub, be taken for a command."""
    text = with_direction_marks_named(text)
    return _COMMAND.sub(r"\1 ", text) if is_on_github() else text


def annotation(level: str, path: Path, line: int | None, title: str, text: str) -> str:
    def escaped(value: str, marks: str = "") -> str:
        value = inert(value)
        for char in "%\r\n" + marks:
            value = value.replace(char, f"%{ord(char):02X}")
        return value

    properties = {"file": in_repository(path).as_posix(), "line": line, "title": title}
    given = (f"{key}={escaped(str(value), ':,')}" for key, value in properties.items() if value)
    return f"::{level} {','.join(given)}::{escaped(text)}"


def in_repository(path: Path) -> Path:
    """GitHub knows a file only by its plain path from the root of the repository."""
    root = os.environ.get("GITHUB_WORKSPACE") or os.curdir
    for plain in (os.path.realpath, os.path.abspath):
        if Path(plain(path)).is_relative_to(plain(root)):
            return Path(plain(path)).relative_to(plain(root))
    return Path(os.path.abspath(path))
