"""Values that are hard to round, and a way to run the same work in balls and without."""

from fractions import Fraction

import pytest


def both_ways(work):
    """What the work gives in balls however few the values are, and what it gives exactly."""
    found = []
    for least in (1, 10**9):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("batchstat.numerics.precision.balls.WORTHWHILE", least)
            found.append(work())
    return found


def nudged(rng, value):
    """The value itself, or one that differs somewhere from its 10th to its 45th digit."""
    return value * (
        1 + Fraction(rng.choice([-1, 0, 1]), rng.randint(1, 9) * 10 ** rng.randint(9, 44))
    )


def hard_value(rng, digits):
    """At or near a tie at so many digits, a value that needs no rounding, or a power of ten."""
    least = 10 ** (digits - 1)
    whole = rng.choice([rng.randrange(least, 10 * least)] * 3 + [least, least - 1, 10 * least - 1])
    part = rng.choice([Fraction(1, 2)] * 3 + [0, Fraction(19, 20), Fraction(rng.random())])
    power = rng.choice([rng.randint(-8, 12)] * 9 + [rng.randint(-340, 340)]) - digits
    return nudged(rng, rng.choice([-1, 1] * 20 + [0]) * (whole + part) * Fraction(10) ** power)
