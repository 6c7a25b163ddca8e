"""The files that a pattern names."""

from __future__ import annotations

import os
from pathlib import Path


def files_named(path: Path) -> list[Path]:
    """The files that a path with * matches, in name order. A file that bears the name wins."""
    if "*" not in str(path) or os.path.lexists(path):
        return [path]
    import glob

    pattern = "*".join(map(glob.escape, str(path).split("*")))
    found = map(Path, sorted(glob.glob(pattern), key=lambda name: Path(name).parts))
    # A spreadsheet program keeps a lock file beside each workbook that is open.
    return [file for file in found if not file.is_dir() and not file.name.startswith("~$")]
