"""SCALE=ORIGINAL: means of a logarithm, root or reciprocal, and their limits, transformed back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import TYPE_CHECKING

from msgspec import Struct

from batchstat.formats.statements.formula import Variable
from batchstat.formats.statements.tokens import Token
from batchstat.jobs.common.tables import MEAN
from batchstat.numerics.exact import precision, significant
from batchstat.numerics.functions import FUNCTION_DIGITS, FUNCTIONS, WORKING_DIGITS
from batchstat.report import Table, Value, verbatim

if TYPE_CHECKING:
    from batchstat.formats.statements.expression_tree import Expression

_ENDLESS = Decimal("Infinity")
_NOISE = Decimal(1).scaleb(2 - FUNCTION_DIGITS)
_GREATEST_EXPONENT = 300  # beyond this a figure has no place in JSON
_LEFT_OUT = ("se", "df", "effect", "effect_se")


class _Step(Struct, frozen=True):
    """One operation on the way from the data to the response: x + c, c x, x^c or a logarithm."""

    operator: str
    constant: Decimal = Decimal(0)

    def undone(self, x: Decimal, centre: Decimal) -> Decimal:
        """`centre` is the mean. A limit beyond the range of the operation goes to its edge."""
        if self.operator == "+":
            # What is left of the root of 0 + 0.5, squared, less 0.5, is only its rounding.
            rest = x - self.constant
            return rest if abs(rest) > abs(self.constant) * _NOISE else Decimal(0)
        if self.operator == "*":
            return x / self.constant
        if self.operator != "^":
            return x.exp() if self.operator == "log" else 10**x
        if self.constant == -1:
            return 1 / x if x * centre > 0 else _ENDLESS.copy_sign(centre)
        if x > 0:
            return x ** (1 / self.constant)
        return Decimal(0) if self.constant > 0 else _ENDLESS

    @property
    def is_falling(self) -> bool:
        return self.operator in "*^" and self.constant < 0


class Inverse(Struct, frozen=True):
    response: str
    original: str  # what the means are then of
    steps: tuple[_Step, ...]  # from the outside in

    def of(self, mean: Decimal, limits: Sequence[Decimal]) -> list[Decimal | None]:
        """The mean and its two limits, each None if it has no finite value."""
        values = [mean, *limits]
        with localcontext(precision(WORKING_DIGITS)):
            for step in self.steps:
                if step.operator == "^" and step.constant != -1 and values[0] < 0:
                    return [None] * 3
                values = [step.undone(x, values[0]) for x in values]
                if step.is_falling:
                    values[1:] = values[:0:-1]
        shown = [
            x if x.is_finite() and abs(x.adjusted()) < _GREATEST_EXPONENT else None for x in values
        ]
        return [None] * 3 if shown[0] is None else [*shown, None, None][:3]


def read_scale(word: Token | None, responses: Sequence[Variable]) -> tuple[Inverse, ...]:
    if word is None:
        return ()
    word.choice("SCALE", ["ORIGINAL"])
    if found := tuple(filter(None, map(_inverse, responses))):
        return found
    raise word.error(
        "no response is written as a logarithm, a root or a reciprocal",
        "Write it in MODEL and not in LET, as in log(y + 1), sqrt(y) or 1/y. Or remove SCALE=.",
    )


def _inverse(response: Variable) -> Inverse | None:
    steps = _function(response.function) if response.function else []
    part, original = response.expression, response.column
    while part and (peeled := _peeled(part)):
        more, part = peeled
        steps, original = steps + more, part.value or part.text
    if all(step.operator in "+*" for step in steps):
        return None
    return Inverse(str(response), original, tuple(steps))


def _function(name: str) -> list[_Step]:
    return [_Step("^", Decimal("0.5")) if name == "sqrt" else _Step(name)]


def _peeled(part: Expression) -> tuple[list[_Step], Expression] | None:
    """The outermost operation and what it acts on, if it can be undone."""
    from batchstat.formats.preparation.evaluation import constant
    from batchstat.formats.statements.expression_tree import NEGATIVE

    operator, minus = part.operator, _Step("*", Decimal(-1))
    if operator in (*FUNCTIONS, NEGATIVE):
        return [minus] if operator == NEGATIVE else _function(operator), part.operands[0]
    varying = [operand for operand in part.operands if operand.columns]
    if operator not in ("+", "-", "*", "/", "^") or len(varying) != 1:
        return None
    leads = varying[0] is part.operands[0]
    (value,) = constant(part.operands[leads]).values()
    if not isinstance(value, Fraction) or (not value and operator not in "+-"):
        return None
    if operator == "^" and not (leads and -1 <= value < 1):
        return None
    if leads and operator in "-/":
        operator, value = ("+", -value) if operator == "-" else ("*", 1 / value)
    c = significant(value, WORKING_DIGITS)
    after = {"-": [_Step("+", c), minus], "/": [_Step("*", c), _Step("^", Decimal(-1))]}
    return after.get(operator, [_Step(operator, c)]), varying[0]


def original_means(table: Table, inverses: Sequence[Inverse], subject: str) -> Iterator[Table]:
    """From a table of means, the same on the original scale, if its response has one."""
    for inverse in (own for own in inverses if own.response == table.response):
        names = [column.name for column in table.columns]
        places = [names.index(name) for name in (MEAN.name, "lower", "upper") if name in names]
        kept = [index for index, name in enumerate(names) if name not in _LEFT_OUT]
        rows: list[list[Value]] = []
        has_gaps = False
        for row in map(list, table.rows):
            mean, *limits = (_decimal(row[index]) for index in places)
            if mean is not None:
                known = [limit for limit in limits if limit is not None]
                back = inverse.of(mean, known)
                has_gaps |= None in back[: 1 + len(known)]
                for index, value in zip(places, back, strict=False):
                    row[index] = value
            rows.append([row[index] for index in kept])
        original, what = verbatim(inverse.original), "means and limits" if places[1:] else "means"
        notes = [
            f"These are the {what} of {verbatim(inverse.response)}, transformed back. "
            f"They are not arithmetic means of {original}, and all tests are made before this."
        ]
        if has_gaps:
            notes.append("A mean or limit that is left blank has no finite value on this scale.")
        title = f"Back-transformed means of {original} for {subject}"
        columns = [table.columns[index] for index in kept]
        yield Table("original_means", title, columns, rows, notes, table.response)


def _decimal(value: Value) -> Decimal | None:
    if isinstance(value, int | Fraction):
        return significant(value, WORKING_DIGITS)
    return value if isinstance(value, Decimal) else None
