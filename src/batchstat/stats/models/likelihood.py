"""The greatest log likelihood of a linear model with normal errors, as R's logLik gives it."""

from __future__ import annotations

from collections import Counter
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np

from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.precision.exact import precision, significant
from batchstat.stats.models.variables import values_of

# Each logarithm is correctly rounded, so a sum over n rows is right to about n units in this digit.
DIGITS = 50
_TWO_PI = Decimal("6.2831853071795864769252867665590057683943387987502")


class Likelihood:
    def __init__(self, table: DataTable, weight: str | None) -> None:
        self.rows = table.rows
        self._log_weights = sum_of_logs(table, Variable(weight)) if weight else Decimal(0)

    def at(self, residual_ss: Fraction) -> Decimal:
        """The likelihood at a residual sum of squares, which must be positive."""
        with localcontext(precision(DIGITS)):
            variance = significant(residual_ss / self.rows, DIGITS)
            return (self._log_weights - self.rows * ((_TWO_PI * variance).ln() + 1)) / 2


def sum_of_logs(table: DataTable, variable: Variable) -> Decimal:
    """The logarithm of the product, whose factors are taken in rising order."""
    counts: Counter[Fraction] = Counter()
    for block in table.blocks():
        values, places = values_of(variable, block).distinct()
        counts.update(dict(zip(values.fractions(), np.bincount(places).tolist(), strict=True)))
    with localcontext(precision(DIGITS)):
        product = Decimal(1)
        for value, count in sorted(counts.items()):
            product *= significant(value, DIGITS) ** count
        return product.ln()
