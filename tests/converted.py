"""Converting a deck in a test, and comparing the figures without the converter's own help."""

import re
from pathlib import Path
from typing import NamedTuple

from support import invoke

import batchstat

ONLY_FROM_CARDS = ("first_record", "tensors", "passes", "cards", "settings")
# The words of a comment in the new deck, and the tables in which they allow other figures.
ANNOUNCED = {
    "is punched as": ("coefficients", "inverse"),
    "in the units that were punched": ("fitted",),
    "take no tensor": ("components",),
    "other signs": ("components",),
    "is not a set of polynomials": ("components", "anova"),
    "WHERE": ("rows",),
}


class Converted(NamedTuple):
    old: Path
    new: Path
    stdout: str
    stderr: str

    @property
    def text(self):
        return self.new.read_text("utf-8")

    @property
    def comments(self):
        return " ".join(re.findall(r"(?m)^\$\* (.*)", self.text))

    @property
    def statements(self):
        return [line for line in self.text.splitlines() if line and not line.startswith("$*")]

    def table(self, number=1):
        return self.new.with_name(f"{self.new.stem}-{number}.csv").read_text("utf-8")

    def says(self, words):
        """Whether both a comment and a message have the words. Either both do, or neither."""
        assert (words in self.comments) == (words in self.stderr), words
        return words in self.comments


def converted(deck, *options, folder=Path("new")):
    """`deck` is a path, or text for old.deck in the working directory."""
    if isinstance(deck, str):
        Path("old.deck").write_text(deck, "utf-8")
    old = Path("old.deck") if isinstance(deck, str) else deck
    done = invoke("convert", old, "-o", folder, *options)
    assert done.exit_code == 0, done.stderr
    return Converted(old, folder / f"{old.stem}.deck", done.stdout, done.stderr)


def numbers(table):
    """The cells that are numbers, by column and row. Of a pair, the comparison names the row."""
    rows = table.records()
    if table.name == "runs":
        rows.sort(key=lambda row: (row["run"], row["value"] or 0))
    if table.name == "pairs":
        keys = [(row["request"], row["within"], row["level"], row["other"]) for row in rows]
    else:
        keys = range(len(rows))
    return {
        (name, key): value
        for key, row in zip(keys, rows, strict=True)
        for name, value in row.items()
        if isinstance(value, int | float) and name != "multiplier"
    }


def assert_same_figures(conversion, program=None):
    """Every number of the old deck is in the new one, but for what a comment announces."""
    old, new = batchstat.run(conversion.old, program=program), batchstat.run(conversion.new)
    assert (old.status, new.status) == (0, 0)
    excused = [ANNOUNCED[words] for words in ANNOUNCED if words in conversion.comments]
    compared = 0
    for before, after in zip(old.problems, new.problems, strict=True):
        assert (before.job, before.program, before.title) == (after.job, after.program, after.title)
        for table in before.tables:
            if table.name in ONLY_FROM_CARDS or any(table.name in names for names in excused):
                continue
            response = None if before.program == "POOL10" and not before.by else table.response
            alike = [
                t for t in after.tables if t.name == table.name and response in (None, t.response)
            ]
            position = [t for t in before.tables if t.name == table.name].index(table)
            expected, given = numbers(table), numbers(alike[0 if response else position])
            assert {key: given.get(key) for key in expected} == expected, table.name
            compared += len(expected)
    assert compared
    is_altered = any(w in conversion.comments for w in ("take no tensor", "is not a set of poly"))
    assert ("figures CHANGE" if is_altered else "Their figures agree") in conversion.stdout
    return old, new
