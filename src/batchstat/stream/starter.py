"""What `batchstat new` needs without a table, and `run --sheet` too."""

from __future__ import annotations

import os
import re
from importlib import resources
from pathlib import Path

from batchstat import jobs
from batchstat.formats.statements.quoting import quoted_name


def worked_example(program: str) -> str:
    return (resources.files(jobs.package(program)) / "example.deck").read_text("utf-8")


def data_option(data: Path) -> str:
    path = data.as_posix()
    if not re.fullmatch(r"[\w./:-]+", path) or re.fullmatch(r"TAPE\d+", path, re.IGNORECASE):
        path = quoted_name(path, always=True)
    return f"DATA={path}"


def seen_from(folder: Path, data: Path) -> Path:
    """The path by which a deck in `folder` finds the table."""
    try:
        return data if data.is_absolute() else Path(os.path.relpath(data, folder))
    except ValueError:  # on Windows, no relative path leads to another drive
        return data.absolute()
