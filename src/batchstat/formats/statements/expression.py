"""Expressions, parsed into trees by recursive descent. None is ever given to Python to run.

either     = both {"OR" both}
both       = negation {"AND" negation}
negation   = "NOT" negation | comparison
comparison = sum [relation sum | ["NOT"] "IN" "(" constant {"," constant} ")"]
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = ("+" | "-") signed | atom ["^" signed]
atom       = number | text | name | function "(" either {"," either} ")" | "(" either ")"
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import InputError, listed, suggest
from batchstat.formats.numbers import MINUS_SIGNS, RANGE_HINT, is_out_of_range, number
from batchstat.formats.statements.columns import ColumnScope
from batchstat.formats.statements.expression_tree import (
    ABSENT,
    COLUMN,
    NEGATIVE,
    NUMBER,
    ORDERINGS,
    TEXT,
    Expression,
)
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.statements.tokens import QUOTED, QUOTES, SINGLE_QUOTES, Cursor, Token, tokens
from batchstat.formats.tables.cells.dates import is_iso_date

# Each function's number of arguments; None for two or more.
ARGUMENTS: dict[str, int | None] = {
    **dict.fromkeys(("log", "log10", "sqrt", "exp", "asin", "abs", "missing"), 1),
    "min": None,
    "max": None,
    "if": 3,
}

_RELATIONS = {"=": "=", "==": "=", "<>": "<>", "!=": "<>", **{sign: sign for sign in ORDERINGS}}
_SYMBOLS = "+-*/^(),=<>!&|"
_IN_NAME = rf"[^\s{QUOTES}\u2212\u2013{re.escape(_SYMBOLS)}]"
_LEXEME = re.compile(rf"{QUOTED}|[\d.]+[eE][-+]\d+(?!{_IN_NAME})|{_IN_NAME}+|[<>=!]=|<>|\S")
_YEAR, _DAY = r"(?:19|20)\d\d", r"(?:0?[1-9]|[12]\d|3[01])"
_BARE_DATE = re.compile(
    rf"(?<![-*/^])(?:{_YEAR}([-/]){_DAY}\1{_DAY}|{_DAY}([-/]){_DAY}\2{_YEAR})(?![\d.])"
)
_QUOTING = "Text takes single quotes, as in 'North', and an awkward name takes double ones."


def lexemes(pieces: Sequence[Token]) -> list[Token]:
    return [
        word if word.quoted else replace(word, text=word.text.translate(MINUS_SIGNS))
        for word in tokens(pieces, _LEXEME)
    ]


def parse_expression(
    words: Sequence[Token], columns: ColumnScope, in_model: bool = False
) -> Expression:
    """Parse one or more words as an expression. In a model, either quote names a column."""
    return _Parser(words, columns, in_model).whole()


def require_test(part: Expression) -> Expression:
    if not part.is_test:
        hint = "Compare it with something, as in x > 0, or g IN ('a', 'b') for several levels."
        raise part.word.error(f"{part} is not a test", hint)
    return part


def _require_number(part: Expression) -> None:
    if part.operator == TEXT:
        hint = "Text can only be compared, by =, <> or IN. A column's name takes double quotes."
        raise part.word.error(f"{part} is text, but a number is due here", hint)
    for branch in part.operands[1:] if part.operator == "if" else ():
        _require_number(branch)


def _require_date(part: Expression) -> None:
    if not is_iso_date(part.value):
        hint = (
            "Write a date like '2021-03-01' or '2021-03-01 14:30'. Other text takes =, <> or IN, "
            "a number takes no quotes, and a column's name takes double ones."
        )
        raise part.word.error(f"{part} is text, but a number or a date is due here", hint)


class _Parser(Cursor):
    def __init__(self, words: Sequence[Token], columns: ColumnScope, in_model: bool) -> None:
        super().__init__(words)
        self._columns, self._in_model = columns, in_model
        self._depth = self._operations = 0

    def whole(self) -> Expression:
        part = self._either()
        self._finish()
        return part

    def _finish(self) -> None:
        if word := self._peek():
            hint = f"An operator is due. {_QUOTING}"
            if word.is_symbol(","):
                hint = "Commas part only arguments and lists. Write decimals with a point."
            elif word.is_symbol("&", "|", *_RELATIONS):
                hint = "Join tests with AND or OR, as in x > 1 AND x < 5."
            raise word.error(f"'{word.text}' is not expected here", hint)

    def _close(self, opening: Token) -> None:
        if not self._accept(")"):
            self._finish()
            raise opening.error("this ( is not closed", "Add the ).")

    def _nested(self, rule: Callable[[], Expression]) -> Expression:
        self._depth += 1
        if self._depth > limits.EXPRESSION_DEPTH:
            text = f"this expression is nested over {limits.EXPRESSION_DEPTH} deep"
            raise self._words[self._at - 1].error(text, "Work out a part of it first, with LET.")
        part = rule()
        self._depth -= 1
        return part

    def _node(self, operator: str, word: Token, text: str, *operands: Expression) -> Expression:
        self._operations += 1
        if self._operations > limits.EXPRESSION_OPERATIONS:
            text = f"this expression has over {limits.EXPRESSION_OPERATIONS} operations"
            raise word.error(text, "Work out a part of it first, with LET.")
        if operator in ("AND", "OR", "NOT", "if"):
            for operand in operands[:1] if operator == "if" else operands:
                require_test(operand)
        elif operator in ORDERINGS and {side.operator for side in operands} == {COLUMN, TEXT}:
            _require_date(next(side for side in operands if side.operator == TEXT))
        elif operator not in ("=", "<>", "IN", "missing"):
            for operand in operands:
                _require_number(operand)
        return Expression(operator, word, text, operands)

    def _chain(self, rule: Callable[[], Expression], *operators: str) -> Expression:
        left = rule()
        while word := self._accept(*operators):
            operator, right = word.text.upper(), rule()
            gap = "" if operator in "*/" else " "
            left = self._node(operator, word, f"{left}{gap}{operator}{gap}{right}", left, right)
        return left

    def _either(self) -> Expression:
        return self._chain(self._both, "OR")

    def _both(self) -> Expression:
        return self._chain(self._negation, "AND")

    def _negation(self) -> Expression:
        if not self._is_next(*_RELATIONS, ahead=1) and (word := self._accept("NOT")):
            operand = self._nested(self._negation)
            return self._node("NOT", word, f"NOT {operand}", operand)
        return self._comparison()

    def _comparison(self) -> Expression:
        left = self._sum()
        if word := self._accept(*_RELATIONS):
            operator, right = _RELATIONS[word.text], self._sum()
            return self._node(operator, word, f"{left} {operator} {right}", left, right)
        negation = self._accept("NOT") if self._is_next("IN", ahead=1) else None
        if not (word := self._accept("IN")):
            return left
        hint = "List numbers or quoted levels in brackets, as in site IN ('North', 'Hill')."
        if not (opening := self._accept("(")):
            raise word.error("IN needs a list", hint)
        members = [self._member(hint)]
        while self._accept(","):
            members.append(self._member(hint))
        if (stray := self._peek()) and not stray.is_symbol(")"):
            raise stray.error("a comma or ) is due here", hint)
        self._close(opening)
        part = self._node("IN", word, f"{left} IN ({_commas(members)})", left, *members)
        return self._node("NOT", negation, f"NOT {part}", part) if negation else part

    def _member(self, hint: str) -> Expression:
        member = self._signed()
        if member.operator not in (NUMBER, TEXT):
            raise member.word.error(f"{member} cannot be in the list of IN", hint)
        return member

    def _sum(self) -> Expression:
        return self._chain(self._product, "+", "-")

    def _product(self) -> Expression:
        return self._chain(self._signed, "*", "/")

    def _signed(self) -> Expression:
        if word := self._accept("+", "-"):
            operand = self._nested(self._signed)
            if word.text == "+":
                return operand
            if operand.operator == NUMBER and operand.value[0] != "-":
                return Expression(NUMBER, operand.word, f"-{operand}", value=f"-{operand.value}")
            return self._node(NEGATIVE, word, f"-{operand}", operand)
        base = self._atom()
        if word := self._accept("^"):
            exponent = self._nested(self._signed)
            return self._node("^", word, f"{base}^{exponent}", base, exponent)
        return base

    def _atom(self) -> Expression:
        word = self._peek()
        if word is None:
            hint = "Complete the expression. A line goes on to the next only if it ends in + or ,"
            raise self._words[-1].error("a value is due after this", hint)
        self._at += 1
        if word.is_symbol("("):
            inner = self._nested(self._either)
            self._close(word)
            return replace(inner, bracketed=True)
        if word.is_symbol(*_SYMBOLS, *_RELATIONS):
            hint = "Give a column, a number or text. A power is x^2, and a negation is NOT."
            raise word.error("a value is due here", hint)
        if not word.quoted and (opening := self._accept("(")):
            return self._call(word, opening)
        if word.quoted and word.card.text[word.start] in SINGLE_QUOTES and not self._in_model:
            text = "'" + word.text.replace("'", "''") + "'"
            return Expression(TEXT, word, text, value=word.text.strip())
        if date := _BARE_DATE.match(word.card.text, word.start):
            hint = "Write a date like '2021-03-12'. For arithmetic, add blanks."
            raise word.card.error(f"the date {date[0]} needs quotes", hint, *date.span())
        if not word.quoted and number(word.text) is not None:
            return Expression(NUMBER, word, word.text, value=word.text)
        if not word.quoted and is_out_of_range(word.text):
            raise word.error("this number is out of range", RANGE_HINT)
        if word.is_symbol(ABSENT) and word.text not in self._columns:
            return Expression(ABSENT, word, ABSENT)
        return self._column(word)

    def _column(self, word: Token) -> Expression:
        try:
            name = self._columns(word)
        except InputError as error:
            before = {earlier.text.upper() for earlier in self._words[: self._at - 1]}
            if self._in_model or word.text in self._columns or not before & {"IN", *_RELATIONS}:
                raise
            fault = error.diagnostic
            raise word.error(fault.text, f"{_QUOTING} {fault.hint}") from None
        return Expression(COLUMN, word, quoted_name(name), value=name)

    def _call(self, word: Token, opening: Token) -> Expression:
        function = word.text.lower()
        if function not in ARGUMENTS:
            hint = suggest("log" if function == "ln" else function, ARGUMENTS, "functions")
            raise word.error(f"{word.text} is not a function", hint)
        operands = self._arguments()
        while self._accept(","):
            operands += self._arguments()
        self._close(opening)
        count = ARGUMENTS[function]
        if len(operands) != (count or max(2, len(operands))):
            due = {1: ["x"], 3: ["test", "a", "b"], None: ["a", "b", "..."]}[count]
            text = f"{function} does not take {listed(operands, 4)} alone"
            if len(operands) > (count or len(operands)):
                text = f"{function} is given too many values"
            raise word.error(text, f"Write {function}({', '.join(due)}).")
        return self._node(function, word, f"{function}({_commas(operands)})", *operands)

    def _arguments(self) -> list[Expression]:
        """The next argument of a function, or one for each column if it is a range."""
        word = self._peek()
        if word and self._columns.is_range(word):
            self._at += 1
            return [self._column(name) for name in self._columns.expanded([word])]
        return [self._nested(self._either)]


def _commas(parts: Sequence[Expression]) -> str:
    return ", ".join(map(str, parts))
