"""Reading PREDICT, HYPOTHESIS, and the items LACKOFFIT and BOXCOX of PRINT."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction

from batchstat.diagnostics import listed
from batchstat.formats.numbers import MINUS_SIGNS, number
from batchstat.formats.statements.formula import Formula
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.statements.script import WEIGHT, Script
from batchstat.formats.statements.statement import Statement, Syntax
from batchstat.formats.statements.tokens import QUOTED, QUOTES, Token, tokens
from batchstat.stats.inference.questions import (
    Equation,
    LinearHypothesis,
    Questions,
    TypedPoint,
    Word,
)

PREDICT = Syntax(
    "PREDICT x=value ... | MISSING",
    "the fitted value and its limits, at a point or for the rows that lack only the response",
    repeats=True,
    may_end_in_plus=True,
)
HYPOTHESIS = Syntax(
    "HYPOTHESIS 'label' x3 = 0, x1 = 2*x2 ...",
    "one F test of these linear equations in the coefficients",
    repeats=True,
)
CHECKS = ("LACKOFFIT", "BOXCOX")  # items of PRINT

_WORD = re.compile(rf"{QUOTED}|=|[^\s,=]+")
_OPERATORS = re.escape("-+*/=,\u2212\u2013")
_FIGURES = rf"(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]?\d+)?(?![^\s{_OPERATORS}])"
_BRACKETS = r"\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)"
_LEXEME = re.compile(rf"{_FIGURES}|(?:{QUOTED}|{_BRACKETS}|[^\s{_OPERATORS}{QUOTES}])+|\S")
_RIGHT_SIDE = re.compile(rf"(?:{QUOTED}|[^=~])*[=~](.*)")


def read_questions(script: Script, formula: Formula, model: Statement) -> Questions:
    """A step's PREDICT statements, and its HYPOTHESIS statements if the program has those."""
    sources = (v.expression.columns if v.expression else [v.column] for v in formula.predictors)
    needed = list(dict.fromkeys(name for names in sources for name in names))
    weight = script.optional_column(WEIGHT)
    points, missing = [], False
    for statement in script.all(PREDICT):
        if statement.text.upper() == "MISSING":
            missing = True
            continue
        values = {}
        for key, value in settings(statement):
            name = script.column(key)
            if name not in needed and name != weight:
                hint = f"Give values for {listed(map(quoted_name, needed)) or 'no column'}."
                raise key.error(f"{name} is not among the model's terms", hint)
            if name in values:
                raise key.error(f"{name} is given twice", "For another point, add a PREDICT.")
            values[name] = Word(value.text, value.place)
        if lacking := [name for name in needed if name not in values]:
            hint = (
                f"Every column of the model needs one. Add {quoted_name(lacking[0])}= and a value."
            )
            raise statement.keyword.error(f"this PREDICT has no value for {listed(lacking)}", hint)
        points.append(TypedPoint(values))
    right_side = _RIGHT_SIDE.match(model.text)
    return Questions(
        tuple(points),
        missing,
        tuple(map(_hypothesis, script.all(HYPOTHESIS))),
        right_side[1].strip() if right_side else "",
    )


def settings(statement: Statement) -> Iterator[tuple[Token, Token]]:
    """The pairs of a statement that is all name=value, where a name is the user's own."""
    words: list[Token] = []
    for piece in statement.pieces:
        if len(words) % 3 == 1 and words[-1].is_symbol("+"):  # it only carried the line on
            words.pop()
        words += tokens([piece], _WORD)
    for start in range(0, len(words), 3):
        setting = words[start : start + 3]
        if [word.is_symbol("=") for word in setting] != [False, True, False]:
            raise statement.error("a name, = and one value are due here", setting[0])
        yield setting[0], setting[2]


def _hypothesis(statement: Statement) -> LinearHypothesis:
    words = [
        _lexeme(piece, *match.span())
        for piece in statement.pieces
        for match in _LEXEME.finditer(piece.card.text, piece.start, piece.end)
    ]
    label = ""
    # A quoted word before = or * is a coefficient's name.
    if len(words) > 1 and words[0].quoted and not words[1].is_symbol("=", "*", "/"):
        label = words.pop(0).text
    parts: list[list[Token]] = [[]]
    for word in words:
        if word.is_symbol(","):
            parts.append([])
        else:
            parts[-1].append(word)
    equations = tuple(_equation(statement, part) for part in parts if part)
    if not equations:
        raise statement.error("this HYPOTHESIS has no equation")
    return LinearHypothesis(label or ", ".join(e.text for e in equations), equations)


def _lexeme(piece: Token, start: int, end: int) -> Token:
    text = piece.card.text[start:end]
    if text in QUOTES or re.fullmatch(QUOTED, text):
        return Token.at(piece.card, start, end)
    if len(text) == 1:
        return Token(text.translate(MINUS_SIGNS), piece.card, start, end)
    return Token(re.sub(QUOTED, lambda part: part[0][1:-1], text), piece.card, start, end)


def _equation(statement: Statement, words: Sequence[Token]) -> Equation:
    signs = [index for index, word in enumerate(words) if word.is_symbol("=")]
    if len(signs) != 1:
        text = "this equation has no =" if not signs else "this equation has a second ="
        hint = "Write it like x1 = 2*x2, with a comma between equations."
        raise words[signs[1] if signs else 0].error(text, hint)
    at = signs[0]
    if at in (0, len(words) - 1):
        raise statement.error("this = needs something on each side", words[at])
    multiples, value = [], Fraction(0)
    for side, part in ((1, words[:at]), (-1, words[at + 1 :])):
        for name, multiple in _terms(part):
            if name is None:
                value -= side * multiple
            else:
                multiples.append((Word(name.text, name.place), side * multiple))
    stretches: dict[int, list[Token]] = {}
    for word in words:
        stretches.setdefault(id(word.card), []).append(word)
    lines = [
        stretch[0].card.text[stretch[0].start : stretch[-1].end] for stretch in stretches.values()
    ]
    first = next(iter(stretches.values()))
    place = first[0].card.place(first[0].start, first[-1].end)
    return Equation(" ".join(" ".join(lines).split()), tuple(multiples), value, place)


def _terms(words: Sequence[Token]) -> Iterator[tuple[Token | None, Fraction]]:
    """One side of an equation, as products of numbers and at most one name."""
    name: Token | None = None
    multiple, after = Fraction(1), "+"  # the operator before this word, if there is one
    for word in words:
        value = None if word.quoted else number(word.text)
        if word.is_symbol("+", "-"):
            if not after:
                yield name, multiple
                name, multiple = None, Fraction(1)
            multiple, after = -multiple if word.text == "-" else multiple, after or "+"
        elif word.is_symbol("*", "/") and not after:
            after = word.text
        elif word.is_symbol("*", "/") or (not after and (name or value is not None)):
            hint = "Join the parts with + - or *. Put quotes round a label, or a name with blanks."
            raise word.error(f"'{word.text}' is not expected here", hint)
        elif value is not None:
            if after == "/" and not value:
                raise word.error("this divides by zero", "Correct the number.")
            multiple, after = multiple / value if after == "/" else multiple * value, ""
        elif name or after == "/":
            hint = "Multiply a coefficient only by numbers. An interaction is named like a:b."
            raise word.error(f"with {word.text} here, the equation is not linear", hint)
        else:
            name, after = word, ""
    if after:
        raise words[-1].error("the equation ends too soon", "A name or a number is due after this.")
    yield name, multiple
