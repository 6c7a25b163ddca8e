"""The reference data sets of NIST that follow from a rule, made here so that any clone runs them.

Their true results follow from the rule too. Where NIST's files are present, both are held to them.
"""

import re
from decimal import Decimal
from fractions import Fraction

import pytest
from support import NIST, csv_text, inline, needs_nist, solved

TENTH = Decimal("0.1")
REGRESSIONS = ["Wampler1", "Wampler2", "NoInt1"]
ANALYSES = [f"SmLs{number:02d}" for number in range(1, 10)]


def regression(name):
    """The model, the rows of y and x, and each coefficient with its standard error."""
    if name == "NoInt1":
        rows = [(x + 70, x) for x in range(60, 71)]
        return "y = x - 1", rows, [Fraction(251, 121), Fraction(2, 121)]
    ratio = 1 if name == "Wampler1" else TENTH
    rows = [(1 + sum((ratio * x) ** power for power in range(1, 6)), x) for x in range(21)]
    figures = [figure for power in range(6) for figure in (ratio**power, 0)]
    return "y = x + x^2 + x^3 + x^4 + x^5", rows, figures


def analysis(name):
    """The rows of group and y, and the figures of the table between and within groups."""
    offset, size = divmod(ANALYSES.index(name), 3)
    base, count = (1, 10**6, 10**12)[offset], 20 * 10**size + 1
    rows = [
        (group, base + TENTH * (mean + deviation))
        for group, mean in enumerate([4, *[3, 5] * 4], 1)
        for deviation in [0, *[-1, 1] * (count // 2)]
    ]
    between, within, df = Fraction(count, 100), Fraction(1, 100), 9 * (count - 1)
    return rows, [8, 8 * between, between, count, df, df * within, within]


@pytest.mark.parametrize("name", REGRESSIONS)
def test_regression(name):
    model, rows, figures = regression(name)
    table = solved(inline("MLREG", f"MODEL {model}", csv_text("yx", rows))).table("coefficients")
    found = [row[column] for row in table.records() for column in ("estimate", "se")]
    assert found == list(map(float, figures))


@pytest.mark.parametrize("name", ANALYSES)
@pytest.mark.parametrize(
    ("program", "statements"),
    [("LSQRS", "CLASS g\nMODEL y = g"), ("NOVAN", "RESPONSE y\nFACTORS g")],
    ids=["LSQRS", "NOVAN"],
)
def test_analysis_of_variance(name, program, statements):
    rows, figures = analysis(name)
    table = solved(inline(program, statements, csv_text("gy", rows))).table("anova")
    assert [*table.rows[0][1:5], *table.rows[1][1:4]] == list(map(float, figures))


@needs_nist
@pytest.mark.parametrize("name", [*REGRESSIONS, *ANALYSES])
def test_the_data_and_results_made_here_are_nists(name):
    rows, figures = analysis(name) if name in ANALYSES else regression(name)[1:]
    lines = next(NIST.glob(f"*/{name}.dat")).read_text("ascii").splitlines()
    assert rows == [tuple(map(Decimal, line.split())) for line in lines[60:] if line.strip()]
    found = (re.match(r"(?:\s+B\d|Between \w+|Within \w+) +(\d.*)", line) for line in lines[:60])
    certified = [float(word) for match in found if match for word in match[1].split()]
    assert list(map(float, figures)) == pytest.approx(certified, rel=1e-14, abs=0)
