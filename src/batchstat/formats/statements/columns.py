"""The names by which a statement may call the columns of its table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from msgspec.structs import replace

from batchstat.diagnostics import suggest
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.statements.tokens import Token

if TYPE_CHECKING:
    from batchstat.formats.statements.expression_tree import Expression

_RANGE = ".."


class ColumnScope:
    """A symbol table, which LET, STACK and AVERAGE change. Calling it looks up one name."""

    def __init__(self, names: Sequence[str], by_place: Sequence[str] = ()) -> None:
        self.names = list(names)
        self.used: dict[str, None] = {}
        self.computed: dict[str, Expression] = {}  # the expressions in a model, by their columns
        self._folded: dict[str, list[str]] = {}
        self._gone: dict[str, str] = {}  # with the hint for a statement that still names one
        for name in (*names, *by_place):
            self._folded.setdefault(name.casefold(), []).append(name)

    def __contains__(self, text: str) -> bool:
        return _spaced(text).casefold() in self._folded

    def __call__(self, word: Token) -> str:
        """The column that a word names, spelled as the table spells it."""
        text = _spaced(word.text)
        if word.quoted and text in self.computed:  # as in CLASS "abs(x)"
            return text
        alike = self._folded.get(text.casefold(), [])
        if text not in alike and len(alike) > 1:
            hint = "Write the name in the case that the table has."
            raise word.error(f"{text} could be column {' or '.join(alike)}", hint)
        if not alike and text.casefold() in self._gone:
            raise word.error(f"column {text} is gone by now", self._gone[text.casefold()])
        if not alike:
            hint = suggest(text, map(quoted_name, self.names), "columns")
            if not hint.startswith("Did"):
                hint += " If those are not the names, SKIP= and SEP= on $EXEC find the header."
            raise word.error(f"the table has no column {text}", hint)
        name = text if text in alike else alike[0]
        self.used[name] = None
        return name

    def define(self, word: Token) -> str:
        """The column that a word names, which is added if there is none."""
        if word.text in self:
            return self(word)
        name = _spaced(word.text)
        if not name:
            raise word.error("this name is empty", "Give the column a name.")
        self.names.append(name)
        self._folded[name.casefold()] = [name]
        return name

    def remove(self, names: Iterable[str], hint: str) -> None:
        names = set(names)
        self.names = [name for name in self.names if name not in names]
        for key in {name.casefold() for name in names}:
            self._gone[key] = hint
            if left := [name for name in self._folded.pop(key) if name not in names]:
                self._folded[key] = left

    def keep_only(self, names: Sequence[str], hint: str) -> None:
        self.remove({name for alike in self._folded.values() for name in alike} - set(names), hint)
        self.names = list(names)

    def compute(self, expression: Expression, name: str) -> str:
        """A column for an expression in a model. It never hides one of the table's."""
        while name in self:
            name = f"({name})"
        self.computed.setdefault(name, expression)
        self.used[name] = None
        return name

    def is_range(self, word: Token) -> bool:
        return not word.quoted and _RANGE in word.text and word.text not in self

    def expanded(self, words: Sequence[Token]) -> list[Token]:
        """A list of columns, with a word for each one in a range such as t1..t20."""
        expanded: list[Token] = []
        rest = iter(words)
        for word in rest:
            if not self.is_range(word):
                expanded.append(word)
                continue
            left, _, right = word.text.partition(_RANGE)
            # An end that is quoted, or stands apart, is a word of its own.
            first = replace(word, text=left) if left else expanded.pop() if expanded else None
            last = replace(word, text=right) if right else next(rest, None)
            if first is None or last is None:
                raise word.error("this range lacks an end", "Write it like t1..t20.")
            expanded += self._between(first, last, word)
        return expanded

    def _between(self, first: Token, last: Token, word: Token) -> Iterator[Token]:
        ends = self(first), self(last)
        if not set(ends) <= set(self.names):
            raise word.error("a range must end at columns that have names", "List them one by one.")
        start, stop = map(self.names.index, ends)
        if start > stop:
            hint = f"Write {_RANGE.join(map(quoted_name, ends[::-1]))}."
            raise word.error(f"{ends[0]} comes after {ends[1]} in the table", hint)
        return (replace(word, text=name, quoted=True) for name in self.names[start : stop + 1])


def _spaced(text: str) -> str:
    return " ".join(text.split())
