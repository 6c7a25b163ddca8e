"""A model formula: its responses, its terms and their variables. `formula_parser.py` makes one."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

from msgspec import Struct

from batchstat.diagnostics import Place

if TYPE_CHECKING:
    from batchstat.formats.statements.expression_tree import Expression


class Variable(Struct, frozen=True, eq=False):
    column: str
    function: str = ""
    power: int = 1
    place: Place | None = None  # which does not tell two variables apart
    expression: Expression | None = None  # what the column is computed from, if it is

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Variable):
            return NotImplemented
        same_column = self.column == other.column
        return same_column and self.function == other.function and self.power == other.power

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((self.column, self.function, self.power))

    @property
    def is_plain(self) -> bool:
        return not self.function and self.power == 1

    def __str__(self) -> str:
        base = f"{self.function}({self.column})" if self.function else self.column
        return base if self.power == 1 else f"{base}^{self.power}"


# The variables that are multiplied, in the order written. Their order does not tell terms apart.
Term: TypeAlias = tuple[Variable, ...]


def term_name(term: Term) -> str:
    return ":".join(map(str, term))


class Formula(Struct, frozen=True, dict=True):
    responses: tuple[Variable, ...]
    terms: tuple[Term, ...]
    constant: bool = True

    @cached_property
    def predictors(self) -> tuple[Variable, ...]:
        return tuple(dict.fromkeys(variable for term in self.terms for variable in term))

    @cached_property
    def term_names(self) -> tuple[str, ...]:
        return tuple(map(term_name, self.terms))

    @property
    def variables(self) -> list[Variable]:
        return list(dict.fromkeys([*self.responses, *self.predictors]))
