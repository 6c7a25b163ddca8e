"""Chain pooling: test the smallest mean square, pool it if it is not significant, and go on."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from batchstat.jobs.pool10.strategies import Strategy
from batchstat.numerics.distributions.cochran import u_point
from batchstat.numerics.distributions.f_and_t import f_quantile
from batchstat.numerics.precision.exact import Root, significant

_COMPARED_DIGITS = 12
_FIRST_U_POINT = 2.0  # Cochran's ratio needs two mean squares, so Holms fixed this one


class Residual(Struct, frozen=True):
    ss: Fraction
    df: int

    def plus(self, squares: Sequence[Fraction]) -> Residual:
        return Residual(self.ss + sum(squares), self.df + len(squares))

    def deviation(self, legacy: bool) -> Root | None:
        if legacy:
            return Root(self.ss / (self.df**2 or 1))
        return Root(self.ss / self.df) if self.df else None


class ChainLink(Struct, frozen=True):
    """What became of one mean square."""

    test: str | None  # F or U; None if it was pooled untested
    df: int  # of the error before it
    statistic: Fraction | None = None
    critical: Decimal | float | None = None
    stops: bool = False


class Chain(Struct, frozen=True):
    links: list[ChainLink]
    error: Residual
    pooled: int  # ETA
    deleted: int  # JETA


def pool(
    squares: Sequence[Fraction], start: Residual, centres: int, strategy: Strategy, legacy: bool
) -> Chain:
    """`squares` are the terms' mean squares in rising order."""
    links = [ChainLink(None, start.df + done) for done in range(strategy.pooled)]
    error = start.plus(squares[: strategy.pooled])
    for step, square in enumerate(squares[strategy.pooled :] if error.df else (), len(links) + 1):
        uses_u = strategy.uses_u(step, centres)
        if uses_u and strategy.alpha_u == 1:
            break
        links.append(_test(square, error, step, strategy, uses_u))
        if links[-1].stops:
            break
        error = error.plus([square])
    pooled = error.df - start.df
    return Chain(links, error, pooled, _deleted(strategy.reta, pooled, legacy))


def _test(
    square: Fraction, error: Residual, step: int, strategy: Strategy, uses_u: bool
) -> ChainLink:
    critical: Decimal | float
    if uses_u:
        critical = u_point(step, strategy.alpha_u) if step > 1 else _FIRST_U_POINT
    else:
        critical = f_quantile(strategy.alpha_f, 1, error.df)
    test = "U" if uses_u else "F"
    if not error.ss:
        return ChainLink(test, error.df, None, critical, square > 0)
    against = error.plus([square]) if uses_u else error
    statistic = square * against.df / against.ss
    # Some points are simple fractions that small whole data can equal, and a tie must be seen.
    seen, point = (significant(Fraction(x), _COMPARED_DIGITS) for x in (statistic, critical))
    return ChainLink(test, error.df, statistic, critical, seen > point)


def _deleted(reta: Fraction, pooled: int, legacy: bool) -> int:
    product = reta * pooled
    is_binary = reta.denominator.bit_count() == 1
    falls_short = legacy and not is_binary and product > 0 and product.denominator == 1
    return int(product) - falls_short
