"""The F, t and beta distributions, the same to the last bit on every machine.

A tail is the incomplete beta function, by its continued fraction. On `INFINITE` degrees of freedom
t is normal, F is a chi-square over its own degrees of freedom, and a tail is the incomplete gamma.

Library versions of these functions change in their last digits with the release and with the C
library beneath. Here only `decimal` and the four IEEE operations are used, and those do not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import lru_cache, partial
from math import inf, isqrt, sqrt
from typing import TypeAlias, TypeVar

from batchstat.numerics.precision.exact import Root, precision, significant
from batchstat.numerics.precision.figures import roundable

Rational: TypeAlias = int | Fraction
# Those of an error. The only float among them is INFINITE, for a variance that is known.
DegreesOfFreedom: TypeAlias = int | Fraction | float
INFINITE = inf
_Real = TypeVar("_Real", float, Decimal)

_DIGITS = 40
_CONTEXT = precision(_DIGITS)
_QUICK_ERROR = 1e-13  # of a tail whose continued fraction is in doubles
_MARGIN_DIGITS = 24
_SHORT_DF, _SHORT_BITS, _LEAST_SHORT = 100, 8000, 1e-140
_HALF = Decimal("0.5")
ROOT_TWO_PI = Decimal("2.50662827463100050241576528481104525300698674060994")
# B(2k) / (2k (2k - 1)), the coefficients of Stirling's series.
_STIRLING = (
    (1, 12), (-1, 360), (1, 1260), (-1, 1680), (1, 1188), (-691, 360360), (1, 156),
    (-3617, 122400), (43867, 244188),
)  # fmt: skip


def f_probability(f: Rational, df1: Rational, df2: DegreesOfFreedom) -> float:
    """The chance of an F ratio above `f`, good to 13 digits. It rounds correctly to ten."""
    above, below = f.as_integer_ratio()
    if above <= 0:
        return 1.0
    quick = _short_tail(above, below, df1, df2) or float(_f_tail(f, df1, df2, precise=False))
    return roundable(quick, _QUICK_ERROR, lambda: precise_f_probability(f, df1, df2))


@lru_cache(maxsize=4096)
def precise_f_probability(f: Rational, df1: Rational, df2: DegreesOfFreedom) -> Decimal:
    """The chance of an F ratio above `f`, good to about 25 digits."""
    return _f_tail(f, df1, df2, precise=True) if f > 0 else Decimal(1)


def chi_square_probability(chi_square: Fraction, df: int) -> float:
    return f_probability(chi_square / df, df, INFINITE)


def degrees_of_freedom(double: float) -> DegreesOfFreedom:
    """The degrees of freedom that a double stands for, exactly."""
    return INFINITE if double == INFINITE else Fraction(double)


def t_probability(t: Root, df: DegreesOfFreedom) -> float:
    """The two-sided probability of t."""
    return f_probability(t.square, 1, df)


@lru_cache(maxsize=4096)
def f_quantile(alpha: Rational, df1: Rational, df2: DegreesOfFreedom) -> Decimal:
    """The F ratio that is exceeded with chance `alpha`, good to about 25 digits.

    It is infinite beyond about 1E+3400, which takes far less than one degree of freedom.
    """
    if alpha >= 1:
        return Decimal(0)
    with localcontext(_CONTEXT):
        (tail_at, per_f), target = _tail_function(df1, df2), _decimal(alpha)
        # The log of the tail is concave in log F, so Newton's method comes in from above.
        odds = per_f
        for precise, tolerance in ((False, Decimal("1E-9")), (True, Decimal("1E-20"))):
            for _ in range(500):
                tail, density = tail_at(odds, precise)
                step = min((tail / target).ln() * tail / density, Decimal(8))
                odds *= step.exp()
                if abs(step) < tolerance:
                    break
        return odds / per_f if abs(step) < tolerance else Decimal("Infinity")


def t_quantile(alpha: Rational, df: DegreesOfFreedom) -> Decimal:
    """The t that is exceeded in size with chance `alpha`."""
    return _CONTEXT.sqrt(f_quantile(alpha, 1, df))


def margin(quantile: Decimal | float, variance: Fraction) -> Decimal:
    """A quantile times a standard error, to no more digits than are sure, so that a tie is one."""
    standard_error = significant(Root(variance), _DIGITS)
    return precision(_MARGIN_DIGITS).multiply(Decimal(str(quantile)), standard_error)


def finite(value: Decimal) -> Decimal | None:
    return value if value.is_finite() else None


def confidence_limits(
    value: Fraction, variance: Fraction, df: DegreesOfFreedom, alpha: Fraction = Fraction(1, 20)
) -> tuple[Decimal, Decimal] | tuple[None, None]:
    centre, half_width = significant(value, _DIGITS), margin(t_quantile(alpha, df), variance)
    if not half_width.is_finite():
        return None, None
    return _CONTEXT.subtract(centre, half_width), _CONTEXT.add(centre, half_width)


def normal_scores(proportions: Iterable[float]) -> list[float]:
    """The normal deviates with these shares below them, to the six decimals that a plot can use."""
    from statistics import NormalDist

    return [round(score, 6) for score in map(NormalDist().inv_cdf, proportions)]


@lru_cache(maxsize=4096)
def log_gamma(x: Decimal) -> Decimal:
    with localcontext(_CONTEXT):
        product = Decimal(1)
        while x < 40:
            product *= x
            x += 1
        series = sum(
            numerator / (denominator * x ** (2 * k + 1))
            for k, (numerator, denominator) in enumerate(_STIRLING)
        )
        return (x - _HALF) * x.ln() - x + (ROOT_TWO_PI / product).ln() + series


def _decimal(value: Rational) -> Decimal:
    return Decimal(value.numerator) / value.denominator


@lru_cache(maxsize=4096)
def _half(df: Rational) -> Decimal:
    return _decimal(df) / 2


@lru_cache(maxsize=4096)
def _beta(a: Decimal, b: Decimal) -> Decimal:
    return (log_gamma(a) + log_gamma(b) - log_gamma(a + b)).exp()


def _powers(x: Decimal, a: Decimal, y: Decimal, b: Decimal) -> Decimal:
    """x**a * y**b. Whole powers are many times quicker, and twice a and b are nearly always so."""
    first, second = int(2 * a), int(2 * b)
    if first != 2 * a or second != 2 * b:
        return x**a * y**b
    if first % 2 or second % 2:
        return _root(x**first * y**second)
    return x ** (first // 2) * y ** (second // 2)


def _root(value: Decimal) -> Decimal:
    """A square root, several times quicker than decimal's, which perfects the last digit."""
    half = value.adjusted() // 2 - _DIGITS
    return Decimal(isqrt(int(value.scaleb(-2 * half)))).scaleb(half)


def _f_tail(f: Rational, df1: Rational, df2: DegreesOfFreedom, precise: bool) -> Decimal:
    with localcontext(_CONTEXT):
        tail_at, per_f = _tail_function(df1, df2)
        return tail_at(_decimal(f) * per_f, precise)[0]


def _tail_function(
    df1: Rational, df2: DegreesOfFreedom
) -> tuple[Callable[[Decimal, bool], tuple[Decimal, Decimal]], Decimal]:
    """The tail of F as a function of a multiple of F, and that multiple."""
    b = _half(df1)
    if isinstance(df2, float):
        return lambda x, _: _gamma_tail(b, x), b
    return partial(_beta_tail, _half(df2), b), b / _half(df2)


def _gamma_tail(a: Decimal, x: Decimal) -> tuple[Decimal, Decimal]:
    """Q(a, x), and the rate at which it falls with log x.

    Up to the peak it is 1 less a series. Beyond it, Legendre's continued fraction does not cancel.
    """
    density, tolerance = (a * x.ln() - x - log_gamma(a)).exp(), Decimal("1E-33")
    if x < a + 1:
        total = term = 1 / a
        while term > total * tolerance:
            a += 1
            term *= x / a
            total += term
        return 1 - density * total, density
    fraction = upper = x + 1 - a
    lower, change, n = Decimal(0), Decimal(0), 0
    while abs(change - 1) > tolerance:
        n += 1
        numerator, denominator = n * (a - n), x + 2 * n + 1 - a
        lower, upper = 1 / (denominator + numerator * lower), denominator + numerator / upper
        fraction *= (change := upper * lower)
    return density / fraction, density


def _beta_tail(a: Decimal, b: Decimal, odds: Decimal, precise: bool) -> tuple[Decimal, Decimal]:
    """I_x(a, b) at x = 1 / (1 + odds), and the rate at which it falls with log odds."""
    x, y = 1 / (1 + odds), odds / (1 + odds)
    density = _powers(x, a, y, b) / _beta(a, b)
    mirrored = x * (a + b + 2) > a + 1
    if mirrored:
        a, b, x, y = b, a, y, x
    gap = a * y - b * x + 1
    if precise:
        fraction = _continued_fraction(a, b, x, gap, Decimal("1E-30"))
    else:
        quick = _continued_fraction(float(a), float(b), float(x), float(gap), 3e-16)
        fraction = Decimal.from_float(quick)
    return 1 - density / fraction if mirrored else density / fraction, density


def _short_tail(above: int, below: int, df1: Rational, df2: DegreesOfFreedom) -> float | None:
    """`_beta_tail` for few whole degrees of freedom, where exact powers are quicker than decimals.

    The whole powers and the odd halves are each one correctly rounded quotient of integers, so the
    density is within 6 units of roundoff.
    """
    if type(df1) is not int or type(df2) is not int or df1 + df2 > _SHORT_DF:
        return None
    x, y = df2 * below, df1 * above  # over their sum
    total = x + y
    if total.bit_length() * (df1 + df2) > _SHORT_BITS:
        return None
    (a, odd_a), (b, odd_b) = divmod(df2, 2), divmod(df1, 2)
    powers: float = (
        x**a * y**b / total ** (a + b) * sqrt(x**odd_a * y**odd_b / total ** (odd_a + odd_b))
    )
    if powers < _LEAST_SHORT:
        return None
    density = powers / _short_beta(df1, df2)
    mirrored = x * (df1 + df2 + 4) > (df2 + 2) * total
    if mirrored:
        df1, df2, x, y = df2, df1, y, x
    gap = (df2 * y - df1 * x + 2 * total) / (2 * total)
    part = density / _continued_fraction(df2 / 2, df1 / 2, x / total, gap, 3e-16)
    return 1 - part if mirrored else part


@lru_cache(maxsize=4096)
def _short_beta(df1: int, df2: int) -> float:
    with localcontext(_CONTEXT):
        return float(_beta(_half(df2), _half(df1)))


def _continued_fraction(a: _Real, b: _Real, x: _Real, gap: _Real, tolerance: _Real) -> _Real:
    """The fraction of DiDonato and Morris (1992), evaluated by Lentz's method.

    `gap` is a (1 - x) - b x + 1, which the caller works out without cancellation.
    """
    one = a / a  # mixing in ints would take half as long again
    two, m, lower = one + one, one - one, one - one
    value = upper = a * gap / (a + one)
    both, rest = a + b, two - x
    for _ in range(1_000_000):
        m += one
        span, beyond = a + two * m - one, a + m
        part = m * (b - m) * x / span
        numerator = (beyond - one) * (both + m - one) * part * x / span
        denominator = m + part + beyond * (gap + m * rest) / (span + two)
        lower = one / (denominator + numerator * lower)
        upper = denominator + numerator / upper
        change = upper * lower
        value *= change
        if abs(change - one) <= tolerance:
            break
    return value
