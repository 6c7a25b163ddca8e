"""Finding decks, and the golden listing that belongs to each."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from batchstat.diagnostics import RunError, listed

_CONTROL_CARD = re.compile(rb"(?i)\$(?:\*|(?:JOB|EXEC|TAPE|INCLUDE|DATE|OPTION)\b)")
_HEAD_BYTES = 4096
# Tables, reels, outputs and backups often have a deck's name, but are never that deck.
_NEVER_DECKS = re.compile(
    r"(?i).*(?:~|\.(?:csv|tsv|xls[xmb]?|ods|parquet|gz|tap|lst|json|html|xml|md|bak|orig|swp))"
)


class Case(Struct, frozen=True):
    deck: Path
    golden: Path

    def how_to_check(self) -> str:
        """Advice on how to check a deck that `check` of its folder passes over."""
        if self.golden.exists():
            return f"it looks like a deck, but {self.golden} is another's. Rename it to check it."
        deck, folder = (_typed(path) for path in (self.deck, self.golden.parent))
        command = f"batchstat check {deck} --golden {folder} --update"
        return f"it looks like a deck, but has no golden file. To make one: {command}"


def _typed(path: Path) -> str:
    return str(path) if re.fullmatch(r"[\w./\\:-]+", str(path)) else f'"{path}"'


def _files_below(folder: Path) -> list[Path]:
    files = (path for path in folder.rglob("*") if not path.is_dir())
    return sorted(files, key=lambda path: path.parts)


def _case(deck: Path, root: Path, golden: Path) -> Case:
    return Case(deck, golden / deck.relative_to(root).with_suffix(".lst"))


def _has_deck_suffix(path: Path) -> bool:
    return path.suffix.lower() == ".deck"


def _may_be_deck(path: Path) -> bool:
    return not _NEVER_DECKS.fullmatch(path.name) and path.is_file()


def _starts_with_control_card(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        # Without its zero bytes and its byte-order mark, UTF-16 starts as other encodings do.
        head = file.read(_HEAD_BYTES).replace(b"\0", b"")
        return bool(_CONTROL_CARD.match(head.lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")))
    return False


def _cases_below(folder: Path, golden: Path) -> Iterator[Case]:
    """Every *.deck, and every other file that has a golden file to itself."""
    claimants: dict[Path, list[Case]] = {}
    others = []
    for path in _files_below(folder):
        case = _case(path, folder, golden)
        if _has_deck_suffix(path) or (_may_be_deck(path) and case.golden.is_file()):
            claimants.setdefault(case.golden, []).append(case)
        else:
            others.append(case)
    for case in others:
        # Named alone, a deck in a subfolder got its golden file at the top. It must not go unseen.
        misplaced = golden / case.golden.name
        is_unclaimed = misplaced not in claimants and misplaced.is_file()
        if is_unclaimed and _may_be_deck(case.deck) and _starts_with_control_card(case.deck):
            claimants.setdefault(case.golden, []).append(case)
    for cases in claimants.values():
        # An archive deck has no control card, but neither has a table that shares a deck's name.
        yield from (
            [case for case in cases if _has_deck_suffix(case.deck)]
            or [case for case in cases if _starts_with_control_card(case.deck)]
            or cases
        )


def find_cases(given: Sequence[Path], golden: Path) -> list[Case]:
    """A deck in a folder keeps its path below that folder. One named alone keeps only its name."""
    cases: dict[Path, Case] = {}
    for path in given:
        if not path.exists():
            raise RunError(f"cannot read {path}: there is no such file or folder")
        path_cases = (
            list(_cases_below(path, golden))
            if path.is_dir()
            else [_case(path, path.parent, golden)]
        )
        if not path_cases:
            others = listed(case.deck for case in unchecked([path], [], golden))
            hint = f"Name other decks one by one{f', such as {others}' if others else ''}."
            raise RunError(f"no file below {path} ends in .deck or has a golden file. {hint}")
        for case in path_cases:
            cases.setdefault(_resolved(case.deck), case)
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


def _resolved(path: Path) -> Path:
    return path.parent.resolve() / path.name


def orphans(given: Sequence[Path], cases: Sequence[Case], golden: Path) -> list[Path]:
    """Golden files that no deck has. Decks named one by one say nothing about the others."""
    if not any(path.is_dir() for path in given):
        return []
    owned = {case.golden for case in cases}
    listings = (path for path in _files_below(golden) if path.suffix.lower() == ".lst")
    return [path for path in listings if path not in owned]


def unchecked(given: Sequence[Path], cases: Sequence[Case], golden: Path) -> list[Case]:
    """Files in the folders that start with a control card, and that no case runs or includes."""
    checked = {_resolved(case.deck) for case in cases}
    others = [
        _case(path, folder, golden)
        for folder in given
        if folder.is_dir()
        for path in _files_below(folder)
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and _may_be_deck(path)
        and _resolved(path) not in checked
        and _starts_with_control_card(path)
    ]
    included = {path.resolve() for case in cases for path in _included(case.deck)} if others else ()
    return [case for case in others if case.deck.resolve() not in included]


def _included(deck: Path) -> list[Path]:
    from batchstat.stream.deck import Deck, read_deck
    from batchstat.tape.spill import Spill, Spool

    with suppress(RunError), Spill() as spill, Spool(spill) as spool:
        return read_deck(Deck.at(deck), spool)[1]
    return []
