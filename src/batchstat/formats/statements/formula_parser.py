"""The parser of model formulas. Nothing in a formula is ever evaluated.

sum      = ["+" | "-"] product {("+" | "-") product}
product  = crossing {("*" | "/") crossing}
crossing = power {":" power}
power    = atom ["^" count]
atom     = name | range | function "(" expression ")" | "(" sum ")"

A response may be any expression that has no + outside brackets. An expression stands for a column
that is computed before the program starts.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import InputError, listed
from batchstat.formats.numbers import MINUS_SIGNS
from batchstat.formats.statements.columns import ColumnScope
from batchstat.formats.statements.formula import Formula, Term, Variable, term_name
from batchstat.formats.statements.statement import Statement
from batchstat.formats.statements.tokens import QUOTED, Cursor, Token, tokens
from batchstat.numerics.precision.functions import FUNCTIONS

_OPERATORS = ("-", "*", "/", "^")
_SYMBOLS = "+-*/:^()=~,"
_LEXEME = re.compile(rf"{QUOTED}|[^\s\"'\u2212\u2013{re.escape(_SYMBOLS)}]+|\S")


def parse_formula(statement: Statement, column: ColumnScope) -> Formula:
    return FormulaParser(statement, statement.pieces, column).formula()


def parse_term(statement: Statement, pieces: Sequence[Token], column: ColumnScope) -> Term:
    """One term, as MEANS and TEST name it. Here a*b means a:b, as it does in SAS."""
    return FormulaParser(statement, pieces, column).single_term()


class FormulaParser(Cursor):
    def __init__(self, statement: Statement, pieces: Sequence[Token], column: ColumnScope) -> None:
        words = [
            word if word.quoted else replace(word, text=word.text.translate(MINUS_SIGNS))
            for word in tokens(pieces, _LEXEME)
        ]
        super().__init__(words)
        self._statement = statement
        self._column = column
        self._depth = 0
        self._constant = True

    def formula(self) -> Formula:
        if not any(word.is_symbol("=", "~") for word in self._words):
            raise self._statement.error("this model has no = between responses and terms")
        responses = self._responses()
        while not self._accept("=", "~"):
            self._accept(",", "+")
            responses += self._responses()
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
            if ranged := self._range():
                return self._crossed(self._distinct((variable,) for variable in ranged))
            return [(self._raised(self._variable()),)]
        self._depth += 1
        if self._depth > limits.MODEL_DEPTH:
            raise self._fault(f"brackets are nested over {limits.MODEL_DEPTH} deep", "Use fewer.")
        inner = self._sum()
        self._depth -= 1
        if not self._accept(")"):
            self._finish()
            raise opening.error("this ( is not closed", "Add the ).")
        return self._crossed(inner)

    def _crossed(self, inner: list[Term]) -> list[Term]:
        """Terms in brackets or in a range, to any power that follows."""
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

    def _range(self) -> list[Variable]:
        """The columns of a range, if one comes next. A quoted end is a word of its own."""
        words = self._words[self._at : self._at + 3]
        ranges = [self._column.is_range(word) for word in words[:2]]
        at = 0 if ranges[:1] == [True] else 1
        if not any(ranges) or words[0].is_symbol(*_SYMBOLS):
            return []
        if at and not words[at].text.startswith(".."):
            return []
        count = at + 1 + words[at].text.endswith("..")
        self._at += count
        names = self._column.expanded(words[:count])
        return [Variable(self._column(word), place=word.place) for word in names]

    def _responses(self) -> list[Variable]:
        if ranged := self._range():
            return ranged
        start = self._at
        self._pass_operand()
        is_simple = not self._is_next(*_OPERATORS)
        while self._accept(*_OPERATORS):
            self._pass_operand()
        stop, self._at = self._at, start
        if is_simple and not self._is_next("(", "-"):
            return [self._variable()]
        return [self._computed(stop)]

    def _pass_operand(self) -> None:
        while self._accept("-"):
            pass
        word = self._peek()
        if word and not word.is_symbol(*_SYMBOLS):
            self._at += 1
        if self._is_next("("):
            self._at = self._after_brackets(self._at)

    def _after_brackets(self, opening: int) -> int:
        depth = 0
        for at in range(opening, len(self._words)):
            depth += self._words[at].is_symbol("(") - self._words[at].is_symbol(")")
            if not depth:
                return at + 1
        raise self._words[opening].error("this ( is not closed", "Add the ).")

    def _variable(self) -> Variable:
        word = self._peek()
        if not word or word.is_symbol(*_SYMBOLS) or not self._is_next("(", ahead=1):
            return Variable(self._name(), place=word.place if word else None)
        function = "" if word.quoted else word.text.lower()
        # A lone word is a name here, though an expression would take 2020 for a number.
        if function in FUNCTIONS and self._is_next(")", ahead=3):
            self._at += 2
            name = self._name()
            self._at += 1
            return Variable(name, function, place=word.place)
        from batchstat.formats.statements.expression import ARGUMENTS

        if function not in ARGUMENTS:
            raise word.error(
                f"{word.text} is not a function",
                f"The functions are {listed(ARGUMENTS)}. Write b within a as a/b, and put "
                'quotes round a name like "Yield (t/ha)".',
            )
        return self._computed(self._after_brackets(self._at + 1))

    def _computed(self, stop: int) -> Variable:
        """The words up to `stop`, cut afresh as those of an expression."""
        from batchstat.formats.statements.expression import lexemes, parse_expression
        from batchstat.formats.statements.expression_tree import COLUMN

        words, self._at = self._words[self._at : stop], stop
        lines = [list(card_words) for _, card_words in groupby(words, lambda word: id(word.card))]
        stretches = [Token("", line[0].card, line[0].start, line[-1].end) for line in lines]
        whole = parse_expression(lexemes(stretches), self._column, in_model=True)
        if not whole.columns:
            hint = "Name one. A name that is a number takes quotes."
            raise words[0].error(f"{whole} has no column in it", hint)
        function = whole.operator if whole.operator in FUNCTIONS else ""
        inner, place = whole.operands[0] if function else whole, words[0].place
        if inner.operator == COLUMN:
            return Variable(inner.value, function, place=place)
        name = self._column.compute(inner, inner.text if function else str(inner))
        return Variable(name, function, place=place, expression=inner)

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
        by_variables: dict[frozenset[Variable], Term] = {}
        for tried, term in enumerate(terms):
            by_variables.setdefault(frozenset(term), term)
            if len(by_variables) > limits.MODEL_TERMS or tried > 50 * limits.MODEL_TERMS:
                raise self._statement.keyword.error(
                    f"this model expands to over {limits.MODEL_TERMS} terms",
                    "Keep the low-order interactions only, as in (a + b + c)^2.",
                )
        return list(by_variables.values())
