"""The tree that an expression is parsed into."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import Struct

from batchstat.formats.statements.tokens import Token

COLUMN, NUMBER, TEXT, ABSENT, NEGATIVE = "column", "number", "text", "NA", "negative"
ORDERINGS = ("<", "<=", ">", ">=")
_TESTS = frozenset({"=", "<>", *ORDERINGS, "IN", "AND", "OR", "NOT", "missing"})


class Expression(Struct, frozen=True, eq=False):
    operator: str  # a symbol, a keyword, a function, or the kind of a leaf
    word: Token
    text: str  # evenly spaced, and without brackets round the whole
    operands: tuple[Expression, ...] = ()
    value: str = ""  # of a leaf: the column's name, the text, or the number as it was typed
    bracketed: bool = False

    def __str__(self) -> str:
        return f"({self.text})" if self.bracketed else self.text

    def walk(self) -> Iterator[Expression]:
        """This and all its parts, from left to right."""
        waiting = [self]
        while waiting:
            yield (part := waiting.pop())
            waiting += reversed(part.operands)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(part.value for part in self.walk() if part.operator == COLUMN))

    @property
    def is_test(self) -> bool:
        if self.operator == "if":
            return all(branch.is_test for branch in self.operands[1:])
        return self.operator in _TESTS
