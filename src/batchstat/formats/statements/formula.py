"""Model formulas, parsed into lists of terms. Nothing in one is ever evaluated.

sum      = ["+" | "-"] product {("+" | "-") product}
product  = crossing {("*" | "/") crossing}
crossing = power {":" power}
power    = atom ["^" count]
atom     = name | function "(" name ")" | "(" sum ")"
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import InputError, Place
from batchstat.formats.numbers import MINUS_SIGNS
from batchstat.formats.statements.statement import Statement
from batchstat.formats.statements.tokens import QUOTED, Token, tokens
from batchstat.numerics.functions import FUNCTIONS

_SYMBOLS = "+-*/:^()=~,"
_LEXEME = re.compile(rf"{QUOTED}|[^\s\"'\u2212\u2013{re.escape(_SYMBOLS)}]+|\S")


class Variable(Struct, frozen=True, eq=False):
    column: str
    function: str = ""
    power: int = 1
    place: Place | None = None  # which does not tell two variables apart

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


class Formula(Struct, frozen=True):
    responses: tuple[Variable, ...]
    terms: tuple[Term, ...]
    constant: bool = True

    @property
    def variables(self) -> list[Variable]:
        return list(dict.fromkeys([*self.responses, *(v for term in self.terms for v in term)]))


def parse_formula(statement: Statement, column: Callable[[Token], str]) -> Formula:
    """`column` turns a word into the name of a column, or raises."""
    return _Parser(statement, statement.pieces, column).formula()


def parse_term(
    statement: Statement, pieces: Sequence[Token], column: Callable[[Token], str]
) -> Term:
    """One term, as MEANS and TEST name it. Here a*b means a:b, as it does in SAS."""
    return _Parser(statement, pieces, column).single_term()


class _Parser:
    def __init__(
        self, statement: Statement, pieces: Sequence[Token], column: Callable[[Token], str]
    ) -> None:
        self._statement = statement
        self._column = column
        self._words = [
            word if word.quoted else replace(word, text=word.text.translate(MINUS_SIGNS))
            for word in tokens(pieces, _LEXEME)
        ]
        self._at = 0
        self._depth = 0
        self._constant = True

    def formula(self) -> Formula:
        if not any(word.is_symbol("=", "~") for word in self._words):
            raise self._statement.error("this model has no = between responses and terms")
        responses = [self._variable()]
        while not self._accept("=", "~"):
            self._accept(",", "+")
            responses.append(self._variable())
        terms = self._sum()
        self._finish()
        for response in responses:
            if any(response in term for term in terms):
                hint = "Take it off the right-hand side."
                raise InputError(f"{response} is both a response and a term", hint, response.place)
        if not terms and not self._constant:
            raise self._statement.error("this model has no terms and no constant")
        return Formula(tuple(dict.fromkeys(responses)), tuple(terms), self._constant)

    def single_term(self) -> Term:
        variables = [self._raised(self._variable())]
        while self._accept(":", "*"):
            variables.append(self._raised(self._variable()))
        self._finish()
        return tuple(dict.fromkeys(variables))

    def _peek(self, ahead: int = 0) -> Token | None:
        return self._words[self._at + ahead] if self._at + ahead < len(self._words) else None

    def _accept(self, *symbols: str) -> Token | None:
        word = self._peek()
        if word is None or not word.is_symbol(*symbols):
            return None
        self._at += 1
        return word

    def _fault(self, text: str, hint: str = "") -> InputError:
        word = self._peek() or (self._words[-1] if self._words else self._statement.keyword)
        return word.error(text, hint) if hint else self._statement.error(text, word)

    def _finish(self) -> None:
        if word := self._peek():
            raise self._fault(
                f"'{word.text}' is not expected here",
                'Join terms with +. Put quotes round a name like "Yield (t/ha)".',
            )

    def _sum(self) -> list[Term]:
        terms: list[Term] = []
        sign = self._accept("+", "-")
        while True:
            removing = sign is not None and sign.text == "-"
            if not self._depth and (word := self._accept("0", "1")):
                self._constant = (word.text == "1") != removing
            elif sign and removing:
                unwanted = {frozenset(term) for term in self._product()}
                if not unwanted & {frozenset(term) for term in terms}:
                    hint = 'Put quotes round a name that has a hyphen, as in "dry-weight".'
                    raise sign.error("the term after this - is not in the model", hint)
                terms = [term for term in terms if frozenset(term) not in unwanted]
            else:
                terms = self._distinct([*terms, *self._product()])
            if not (sign := self._accept("+", "-")):
                return terms

    def _product(self) -> list[Term]:
        terms = self._crossing()
        while operator := self._accept("*", "/"):
            right = self._crossing()
            if operator.text == "*":
                self._refuse_square(terms, right, operator)
                terms = sorted(
                    self._distinct([*terms, *right, *self._cross(terms, right)]), key=len
                )
            else:
                outer = tuple(variable for term in terms for variable in term)
                terms = self._distinct([*terms, *self._cross([outer], right)])
        return terms

    def _crossing(self) -> list[Term]:
        terms = self._power()
        while operator := self._accept(":"):
            right = self._power()
            self._refuse_square(terms, right, operator)
            terms = self._cross(terms, right)
        return terms

    def _power(self) -> list[Term]:
        opening = self._accept("(")
        if opening is None:
            return [(self._raised(self._variable()),)]
        self._depth += 1
        if self._depth > limits.MODEL_DEPTH:
            raise self._fault(f"brackets are nested over {limits.MODEL_DEPTH} deep", "Use fewer.")
        inner = self._sum()
        self._depth -= 1
        if not self._accept(")"):
            self._finish()
            raise opening.error("this ( is not closed", "Add the ).")
        if len(inner) == 1 and len(inner[0]) == 1:
            return [(self._raised(inner[0][0]),)]
        terms = inner
        for _ in range(self._exponent() - 1):
            terms = sorted(self._distinct([*terms, *self._cross(terms, inner)]), key=len)
        return terms

    def _exponent(self, most: int = limits.POWER) -> int:
        if not self._accept("^"):
            return 1
        word = self._peek()
        if word is None:
            raise self._fault("this ^ has no power after it", "Write it like x^2.")
        self._at += 1
        return word.integer("a power", 1, most)

    def _raised(self, variable: Variable) -> Variable:
        power = self._exponent(limits.POWER // variable.power)
        return replace(variable, power=variable.power * power)

    def _variable(self) -> Variable:
        word, following = self._peek(), self._peek(1)
        if word and following and following.is_symbol("(") and not word.is_symbol(*_SYMBOLS):
            if word.quoted or word.text.lower() not in FUNCTIONS:
                raise word.error(
                    f"{word.text} is not a function",
                    "The functions are log, log10 and sqrt. Write b within a as a/b, and put "
                    'quotes round a name like "Yield (t/ha)".',
                )
            self._at += 2
            name = self._name()
            if not self._accept(")"):
                raise self._fault(f"{word.text} takes one column", f"Write {word.text}({name}).")
            return Variable(name, word.text.lower(), place=word.place)
        return Variable(self._name(), place=word.place if word else None)

    def _name(self) -> str:
        word = self._peek()
        if word is None or word.is_symbol(*_SYMBOLS):
            raise self._fault(f"a column's name is due {'here' if word else 'after this'}")
        self._at += 1
        return self._column(word)

    def _refuse_square(self, left: list[Term], right: list[Term], operator: Token) -> None:
        if left == right and len(left) == 1:
            name = term_name(left[0])
            raise operator.error(
                f"{name} is crossed with itself", f"For its square, write {name}^2."
            )

    def _cross(self, left: Sequence[Term], right: Sequence[Term]) -> list[Term]:
        return self._distinct(tuple(dict.fromkeys(a + b)) for a in left for b in right)

    def _distinct(self, terms: Iterable[Term]) -> list[Term]:
        found: dict[frozenset[Variable], Term] = {}
        for tried, term in enumerate(terms):
            found.setdefault(frozenset(term), term)
            if len(found) > limits.MODEL_TERMS or tried > 50 * limits.MODEL_TERMS:
                raise self._statement.keyword.error(
                    f"this model expands to over {limits.MODEL_TERMS} terms",
                    "Keep the low-order interactions only, as in (a + b + c)^2.",
                )
        return list(found.values())
