"""A problem of punched cards, said again as a table and statements."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import compress

import numpy as np
from msgspec import Struct, field

from batchstat.diagnostics import Diagnostic
from batchstat.formats.statements.quoting import quoted_name
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.columns.lazy import columns_of
from batchstat.report import Kind, Table, Value, as_written
from batchstat.tape.blocks import MISSING, Block, Cells

ALL_DIGITS = 15  # the most that a listing prints

_OPERATORS = ("AND", "OR", "NOT", "IN", "NA")
_CURLY_QUOTES = re.compile("[\u201c\u201d\u201e]")


class Figures(Struct):
    """A table of results, by its columns. An empty cell is not compared."""

    name: str
    response: str | None
    title: str
    columns: dict[str, Sequence[Value]]
    labels: Collection[str]  # the columns of text
    key: str = ""  # if some rows are left out, the column that tells which these are
    is_ordered: bool = True

    @classmethod
    def of(cls, table: Table) -> Figures:
        names = [column.name for column in table.columns]
        columns = dict(zip(names, columns_of(table.rows) or [()] * len(names), strict=True))
        labels = [column.name for column in table.columns if column.kind is Kind.TEXT]
        return cls(table.name, table.response, as_written(table.title), columns, labels)

    def drop(self, *names: str) -> None:
        self.columns = {name: cells for name, cells in self.columns.items() if name not in names}

    def change(self, name: str, function: Callable[..., Value], *others: str) -> None:
        """Replace each cell of a column, if there is one, by a function of it and of `others`."""
        if name in self.columns:
            arguments = (self.columns[column] for column in (name, *others))
            self.columns[name] = list(map(function, *arguments))

    def select(self, key: str, test: Callable[[str], bool]) -> None:
        """Keep the rows whose text in the column `key` passes the test."""
        passed = [test(str(cell)) for cell in self.columns[key]]
        self.columns = {name: list(compress(cells, passed)) for name, cells in self.columns.items()}
        self.key = key


# From a table that punched cards give, what the statements must give, or None if they lack it.
Expectation = Callable[[Figures], Figures | None]


def unchanged(figures: Figures) -> Figures:
    return figures


class Restatement(Struct):
    blocks: Iterable[Block]  # the data, which are passed over once
    statements: Sequence[str]  # all but TITLE and SAVE
    expect: Expectation = unchanged
    # What the punched cards said and statements cannot. `expect` may add to these.
    losses: list[Diagnostic] = field(default_factory=list)
    comments: Sequence[str] = ()
    options: Sequence[str] = ()  # for $EXEC
    unused: Collection[str] = ()  # columns that no statement needs
    units: Collection[int] = ()  # tapes that the punched cards write, and the statements do not
    digits: int = ALL_DIGITS  # fewer, if the data cannot be given exactly
    is_same_analysis: bool = True  # if not, `losses` say which figures are others


def spelled(name: str) -> str:
    """A column's name, in a spelling that suits lists, models and expressions alike."""
    if re.fullmatch(r"[^\W\d]\w*", name) and name.upper() not in _OPERATORS:
        return name
    if _CURLY_QUOTES.search(name):  # which would close double quotes
        return "'" + name.replace("'", "''") + "'"
    return quoted_name(name, always=True)


def listing(keyword: str, names: Iterable[str]) -> str:
    """A statement that lists columns."""
    return " ".join([keyword, *map(spelled, names)])


def model(responses: Iterable[str], terms: Sequence[str], constant: bool) -> str:
    right = " + ".join(terms) + " - 1" * (not constant) if terms else "1"
    return f"{listing('MODEL', responses)} = {right}"


def renamed(block: Block, names: Mapping[str, str]) -> Block:
    """The block with only the columns in `names`, under their new names."""
    return Block(block.rows, {new: block[old] for old, new in names.items()})


def words(texts: Sequence[str]) -> Cells:
    """A column of these texts, in which an empty text is a missing cell."""
    codes = {text: code for code, text in enumerate(dict.fromkeys(filter(None, texts)), 1)}
    stored = np.array([codes.get(text, MISSING) for text in texts])
    return Cells(Decimals(np.zeros(len(texts), np.int64)), stored, tuple(codes))
