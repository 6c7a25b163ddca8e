"""Means and their limits, transformed back through a fit's link or a response's transformation."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal, localcontext

from msgspec import Struct
from msgspec.structs import replace

from batchstat.numerics.precision.exact import precision
from batchstat.numerics.precision.functions import FUNCTION_DIGITS, WORKING_DIGITS
from batchstat.stats.models.fit import Link

_ENDLESS = Decimal("Infinity")
_NOISE = Decimal(1).scaleb(2 - FUNCTION_DIGITS)
_GREATEST_EXPONENT = 300  # beyond this a figure has no place in JSON


class ScaleStep(Struct, frozen=True):
    """One operation on the way from the data to the response: x + c, c x, x^c or a logarithm."""

    operator: str
    constant: Decimal = Decimal(0)

    def undone(self, x: Decimal, centre: Decimal) -> Decimal:
        """The inverse at x, where `centre` is the mean. A limit out of range goes to the edge."""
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
    """The way from the scale of Lb back to that of the data."""

    response: str
    original: str  # what the means are then of
    steps: tuple[ScaleStep, ...]  # from the outside in
    link: Link | None = None  # which is undone first

    def of(self, mean: Decimal, limits: Sequence[Decimal]) -> list[Decimal | None]:
        """The mean and its two limits, each None if it has no finite value."""
        values = [mean, *limits]
        with localcontext(precision(WORKING_DIGITS)):
            if self.link:
                values = list(map(self.link.inverse, values))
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


def inverses_of(response: str, link: Link | None, asked: Sequence[Inverse]) -> list[Inverse]:
    """The way back for one response, if it has a link or SCALE=ORIGINAL gave it one of `asked`."""
    ways = [way for way in asked if way.response == response]
    if not link:
        return ways
    return [replace(way, link=link) for way in ways or [Inverse(response, response, ())]]
