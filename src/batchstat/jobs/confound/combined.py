"""Fisher's combination of the tests of treatments among and within blocks.

The two strata are independent, so -2 log(p1 p2) is chi-square on 4 degrees of freedom if the
treatments are alike. Its upper tail is q (1 - log q) at q = p1 p2. Logarithms are taken in decimal,
to be the same on every machine, and of p-values that have about 25 digits.
"""

from __future__ import annotations

from decimal import Decimal, localcontext
from sys import float_info

from batchstat.jobs.confound.analysis import ResponseAnalysis
from batchstat.numerics.distributions.f_and_t import precise_f_probability
from batchstat.numerics.precision.exact import precision
from batchstat.numerics.precision.figures import sure_double
from batchstat.report import Column, Kind, Table, Value, verbatim
from batchstat.reporting.tables.shared import DF, SOURCE, F, P
from batchstat.stats.models.f_tests import f_test

_COLUMNS = (
    SOURCE,
    DF,
    Column("error_df", "Error d.f.", Kind.COUNT),
    F,
    Column("chi_square", "Chi-square", Kind.STATISTIC),
    P,
)


def combined_test(response: ResponseAnalysis, pooled: bool) -> Table:
    strata = response.strata
    inter = strata.inter_block_error
    notes = ["Each test gives -2 log p, on 2 d.f. Their sum tests that all treatments are alike."]
    if pooled:
        inter = inter.plus(strata.totals.replications)
        notes.append("Replications are pooled with the inter-block error.")
    rows: list[list[Value]] = []
    p_values = []
    for where, line, error in (
        ("among", strata.treatments_among, inter),
        ("within", strata.treatments_within, strata.intra_block_error),
    ):
        f, p = f_test(line.ss, line.df, error.ss, error.df)
        precise = None if f is None else precise_f_probability(f, line.df, error.df)
        rows.append([f"{where.upper()} BLOCKS", line.df, error.df, f, _chi_square(precise), p])
        if precise is None:
            why = "no error" if line.df else "no comparison of treatments"
            notes.append(f"There is {why} {where} blocks, so there are not two tests to combine.")
        else:
            p_values.append(precise)
    if len(p_values) == 2:
        statistic, tail = _chi_square(*p_values), 0.0
        if statistic is None:
            notes.append("A probability is below 1E-307, so chi-square is only known to pass 1400.")
        else:
            with localcontext(precision(30)):
                tail = sure_double((-statistic / 2).exp() * (1 + statistic / 2))
        rows.append(["COMBINED", 4, None, None, statistic, tail])
    title = f"Combined test of treatments for {verbatim(response.name)}"
    return Table("combined_test", title, _COLUMNS, rows, notes, response.name)


def _chi_square(*p_values: Decimal | None) -> Decimal | None:
    total = Decimal(0)
    for p in p_values:
        if p is None or float(p) < float_info.min:
            return None
        with localcontext(precision(30)):
            total -= 2 * p.ln()
    return total
