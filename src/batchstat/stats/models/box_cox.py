"""The profile likelihood of the power to which a response is raised (Box and Cox, 1964).

For the power p, the response z = ((y / g)**p - 1) g / p is fitted, where g is the geometric mean.
Its Jacobian is 1, so the likelihood of y is that of z.

The powers of u = y / min(y) are built in fixed point from u**(1/20), with enough guard bits that
each is right to one unit. Their sums and the fit are then exact. A residual is a projection, so
the root of its sum of squares is off by at most the root of the total weight, in those units. The
work is repeated with more bits until that is under 2**-80 of it. If it never is, the fit is exact.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import Variable
from batchstat.formats.statements.quoting import quoted_name
from batchstat.numerics.arrays import Integers
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.linear.normal_equations import NormalEquations
from batchstat.numerics.precision.exact import fixed, precision, significant
from batchstat.numerics.sums.products import ColumnGroup, cross_products
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.models.likelihood import DIGITS, Likelihood, sum_of_logs
from batchstat.stats.models.variables import values_of

_STEPS_IN_ONE, _STEPS = 20, 40
_BITS, _SURE_BITS, _GUARD_BITS = (100, 200, 500), 80, 16
_AT_ONCE = 9  # powers; the products of each with the others are wasted work
_HALF_CHI_SQUARED = Fraction("1.920729410347062979")  # half the 95% point on one degree of freedom
_TIE_PLACES = 15
# The order in which `_powers` gives them.
_ORDER = [0, *range(1, _STEPS + 1), *range(-1, -_STEPS - 1, -1)]


class ProfilePoint(NamedTuple):
    power: Fraction
    residual_ss: Decimal
    log_likelihood: Decimal | None  # None if the fit is exact, so that it has no bound


def profile(fit: FormulaFit) -> list[ProfilePoint]:
    """The likelihood of the powers from -2 to 2, for a fit that passes `require_suitable`."""
    model = fit.model
    response = model.design.formula.responses[fit.index]
    rows = model.table.whole()
    distinct, places = values_of(response, rows).distinct()
    values = distinct.fractions()
    column_groups, weights = model.design.column_groups(rows), model.design.weights(rows)
    for bits in _BITS:
        whole_ss: list[Fraction] = []
        powers = _powers([value / values[0] for value in values], bits)
        while transformed := [ColumnGroup(Decimals(z[places])) for z in islice(powers, _AT_ONCE)]:
            sums = cross_products(column_groups + transformed, len(rows), weights)
            whole_ss += NormalEquations(
                model.coding.applied_to(sums), model.coding.width
            ).residual_ss
        least_sure = model.sums[0, 0] * 4**_SURE_BITS
        if min(whole_ss) > least_sure:
            break
    squares = [ss / 4**bits if ss > least_sure else Fraction(0) for ss in whole_ss]
    likelihood = Likelihood(model.table, model.design.weight)
    points = []
    with localcontext(precision(DIGITS)):
        log_mean = sum_of_logs(model.table, response) / len(rows)
        log_least = significant(values[0], DIGITS).ln()
        for step, ss in sorted(zip(_ORDER, squares, strict=True)):
            power = Decimal(step) / _STEPS_IN_ONE
            scale = (log_mean + power * (log_least - log_mean)).exp() / (power or 1)
            scaled_ss = significant(ss, DIGITS) * scale * scale
            points.append(
                ProfilePoint(
                    Fraction(power), scaled_ss, likelihood.at(Fraction(scaled_ss)) if ss else None
                )
            )
    return points


def _powers(ratios: Sequence[Fraction], bits: int) -> Iterator[Integers]:
    """log(u), and then u**p - 1 for each other power, in units of 2**-bits. The ratios rise."""
    # An error grows with the power that it is part of, and that is at most the last ratio squared.
    guard = _GUARD_BITS + 2 * int(ratios[-1]).bit_length()
    working, one = bits + guard, 1 << bits + guard
    context = precision(2 * working * 31 // 100 - bits // 4 + 10)
    logs = [context.ln(significant(ratio, context.prec)) for ratio in ratios]
    yield np.array([int(context.multiply(log, 1 << bits)) for log in logs], object)
    roots = [context.exp(context.divide(log, _STEPS_IN_ONE)) for log in logs]
    rising = np.array([int(context.multiply(root, one)) for root in roots], object)
    for factor in (rising, one * one // rising):
        power = factor
        for _ in range(_STEPS):
            yield (power - one + (1 << guard - 1)) >> guard
            power = power * factor >> working


def best_powers(points: Sequence[ProfilePoint]) -> tuple[Fraction, list[Fraction]]:
    """The best power, which in a tie is the nearest to 1, and those in its 95% range."""
    if exact := [point.power for point in points if point.log_likelihood is None]:
        return min(exact, key=lambda power: abs(power - 1)), exact
    heights = {point.power: Fraction(point.log_likelihood or Decimal(0)) for point in points}
    top = max(heights.values())
    best = min(heights, key=lambda p: (fixed(top - heights[p], _TIE_PLACES), abs(p - 1)))
    return best, [power for power, height in heights.items() if top - height <= _HALF_CHI_SQUARED]


def require_suitable(fit: FormulaFit, response: Variable) -> None:
    design, table, name = fit.model.design, fit.model.table, response.column
    fault = None
    if response.expression or not response.is_plain:
        fault = f"BOXCOX chooses the scale, but {response} has one", "Fit the plain column."
    elif not design.formula.constant and all(term.quantities for term in design.terms):
        fault = "BOXCOX needs a model with a constant", "Take the - 1 or 0 out of MODEL."
    elif not fit.residual.df:
        fault = "BOXCOX needs a residual, and this model leaves none", "Fit fewer terms."
    elif table.rows > limits.BOXCOX_ROWS:
        fault = (
            f"BOXCOX takes up to {limits.BOXCOX_ROWS} rows, and there are {table.rows}",
            "Choose the power on a sample of the rows.",
        )
    if fault:
        raise InputError(*fault, response.place)
    text = f"BOXCOX takes powers of {name}, and this value is not positive"
    hint = (
        f"Add a constant to every value, as in LET {quoted_name(name)} = {quoted_name(name)} + 1."
    )
    table.require(name, lambda y: y > 0, text, hint)
