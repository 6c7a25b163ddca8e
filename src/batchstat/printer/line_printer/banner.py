"""The page that opens a job, with its name in block letters."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from importlib.resources import files

from batchstat.printer.line_printer.pages import Passage, paginate
from batchstat.printer.text import wrap
from batchstat.report import PageSetup

BANNER = "JOB"
_UNNAMED = "BATCHSTAT"
_WIDTH, _HEIGHT, _GAP = 5, 7, 2
# Letters that Unicode does not take apart into a plain letter and an accent.
_SPELLINGS = str.maketrans(
    {"Æ": "AE", "Œ": "OE", "Ø": "O", "Ł": "L", "Đ": "D", "Ð": "D", "Þ": "TH"}
    | {"\u2018": "'", "\u2019": "'", "\u201c": '"', "\u201d": '"', "\u2013": "-", "\u2014": "-"}
)
_ACCENTS = range(0x300, 0x370)


def banner_page(name: str, setup: PageSetup) -> str:
    passages = list(_lettered(name or _UNNAMED, setup.width - 1))
    if setup.date:
        passages.append(Passage("", (), [f"DATE {setup.date}"]))
    return paginate(passages, BANNER, name, "", setup)


def _lettered(name: str, room: int) -> Iterator[Passage]:
    """A name in large letters, or in a frame if the font lacks its script."""
    font = _font()
    letters = unicodedata.normalize("NFD", " ".join(name.split()).upper()).translate(_SPELLINGS)
    letters = "".join(letter for letter in letters if ord(letter) not in _ACCENTS)
    if not letters or not font.keys() >= set(letters):
        rule = "*" * room
        yield Passage("", (), [rule, "*", *(f"*  {s}" for s in wrap(name, room - 3)), "*", rule])
        return
    for line in wrap(letters, (room + _GAP) // (_WIDTH + _GAP)):
        shapes = [[row.replace("#", letter) for row in font[letter]] for letter in line]
        rows = [(" " * _GAP).join(row) for row in zip(*shapes, strict=True)]
        yield Passage("", (), rows, unbroken=True)


def _font() -> dict[str, list[str]]:
    """In the file, each strip is a line that names its characters, and then their rows."""
    font = {" ": [" " * _WIDTH] * _HEIGHT}
    for strip in files(__package__).joinpath("banner.txt").read_text("utf-8").split("\n\n"):
        names, *rows = (line.split() for line in strip.splitlines())
        for index, name in enumerate(names):
            font[name] = [row[index].replace(".", " ") for row in rows]
    return font
