"""Families of independent means, made without a fit."""

from itertools import combinations

import numpy as np

from batchstat.numerics.columns.decimals import Ratios
from batchstat.numerics.precision.settle import Quotients
from batchstat.reporting.tables.pair_columns import pair_columns
from batchstat.stats.inference.comparisons import Family
from batchstat.stats.inference.pairs import Differences
from batchstat.stats.inference.requests import control_index
from batchstat.stats.models.variances import PairVariances, Variance


class Given(PairVariances):
    def __init__(self, variances):
        super().__init__(np.arange(len(variances)), len(variances))
        self.variances = variances

    def _worked_out(self, code):
        return self.variances[code]


def family(comparison, means, variances, df, apart=()):
    """`df` may be a function of the pair. Means `apart` cannot be compared with the others."""
    labels = [str(place + 1) for place in range(len(means))]
    pairs = list(combinations(range(len(means)), 2))
    if comparison.control:
        control = control_index(comparison.control, labels)
        pairs = [(i, control) for i in range(len(means)) if i != control]

    def of_pairs(some):
        return Given(
            [
                Variance(variances[i] + variances[j], df(i, j) if callable(df) else df, 1)
                for i, j in some
            ]
        )

    given = of_pairs(pairs)
    ratios, kinds = Ratios.of(means), np.isin(range(len(means)), list(apart))
    values = Quotients(ratios.numerators, ratios.denominator)
    differences = Differences(values, kinds, np.array(pairs), given, given.codes)
    return Family(comparison, labels, differences, variances=lambda some: of_pairs(some.tolist()))


def pair_rows(family):
    """The cells of the table of pairs, from `level` on."""
    return list(map(list, zip(*pair_columns([family], False), strict=True)))
