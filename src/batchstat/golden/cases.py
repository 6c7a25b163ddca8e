"""Finding decks, and the golden listing that belongs to each."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from msgspec import Struct

from batchstat.diagnostics import RunError


class Case(Struct, frozen=True):
    deck: Path
    golden: Path


def _below(folder: Path, suffix: str) -> list[Path]:
    found = (path for path in folder.rglob("*") if path.suffix.lower() == suffix)
    return sorted((path for path in found if not path.is_dir()), key=lambda path: path.parts)


def find_cases(given: Sequence[Path], golden: Path) -> list[Case]:
    """A deck in a folder keeps its path below that folder. One named alone keeps only its name."""
    cases: dict[Path, Case] = {}
    for path in given:
        if not path.exists():
            raise RunError(f"cannot read {path}: there is no such file or folder")
        decks, root = (_below(path, ".deck"), path) if path.is_dir() else ([path], path.parent)
        if not decks:
            raise RunError(f"there is no *.deck file below {path}. Name other decks one by one.")
        for deck in decks:
            case = Case(deck, golden / deck.relative_to(root).with_suffix(".lst"))
            cases.setdefault(deck.parent.resolve() / deck.name, case)
    owners: dict[str, Case] = {}
    for case in cases.values():
        # Names that differ only in case are one file on Windows and macOS.
        owner = owners.setdefault(str(case.golden).casefold(), case)
        if owner is not case:
            raise RunError(
                f"{owner.deck} and {case.deck} would share the golden file {case.golden}. "
                "Rename one, or give a folder that holds both."
            )
    return list(cases.values())


def orphans(given: Sequence[Path], cases: Sequence[Case], golden: Path) -> list[Path]:
    """Golden files that no deck has. Decks named one by one say nothing about the others."""
    if not any(path.is_dir() for path in given):
        return []
    owned = {case.golden for case in cases}
    return [path for path in _below(golden, ".lst") if path not in owned]
