"""CURVLN's weights, predictions and calibration."""

import random

import numpy as np
import pytest
from scipy import stats
from support import FIELD, csv_text, inline, needs_data, printed, rejection, solved

RNG = random.Random(5)
ROWS = [(x, RNG.randint(1, 4), round(3 + 2 * x + RNG.gauss(0, 1), 2)) for x in [*range(1, 8)] * 2]
TABLE = csv_text("xwy", ROWS)


def test_a_whole_weight_counts_as_copies_of_its_row(any_blocks):
    weighted = solved(inline("CURVLN", "MODEL y = x\nDEGREE 3\nWEIGHT w", TABLE + "9,0,100"))
    copies = csv_text("xwy", [row for row in ROWS for _ in range(row[1])])
    copied = solved(inline("CURVLN", "MODEL y = x\nDEGREE 3", copies))
    for name, column in [("coefficients", "estimate"), ("lack_of_fit", "ss"), ("summary", "mean")]:
        assert weighted.table(name).column(column) == copied.table(name).column(column)
    assert weighted.table("degrees").column("residual_df") == [13, 12, 11, 10]


@pytest.mark.parametrize(("degree", "terms"), [(0, "1"), (2, "log(x) + log(x)^2")])
def test_predictions_are_those_of_mlreg(degree, terms):
    table, common = TABLE + "2.5,2,NA", "WEIGHT w\nPREDICT MISSING"
    curve = solved(inline("CURVLN", f"MODEL y = log(x)\nDEGREE {degree}\n{common}", table))
    other = solved(inline("MLREG", f"MODEL y = {terms}\n{common}", table))
    assert curve.table("missing_predictions").rows == other.table("missing_predictions").rows != ()


def test_calibration_by_the_textbook_formula():
    statements = "MODEL y = x\nDEGREE 1\nWEIGHT w\nCALIBRATE y=9 READINGS=3 w=2\nCALIBRATE y=40"
    near, far = solved(inline("CURVLN", statements, TABLE)).table("calibration").records()
    x, w, y = np.array(ROWS).T
    slope, intercept = np.polyfit(x, y, 1, w=w**0.5)
    variance, mean = w @ (y - intercept - slope * x) ** 2 / 12, w @ x / w.sum()
    found = (9 - intercept) / slope
    se = np.sqrt(variance * (1 / 6 + 1 / w.sum() + (found - mean) ** 2 / (w @ (x - mean) ** 2)))
    expected = [found, se / slope, found + stats.t.ppf(0.975, 12) * se / slope]
    assert [near["estimate"], near["se"], near["upper"]] == pytest.approx(expected)
    assert (near["outside"], far["outside"]) == (None, "*")


@pytest.mark.parametrize(
    ("response", "reading", "value"),
    [
        ("1/y", "y=8", "0.125"),
        ("sqrt(y + 1)", "y=8", "3"),
        ("log10(y + 2)", "y=8", "1"),
        ("y/w", '"y/w"=4', "4"),
    ],
)
def test_calibration_of_an_expression(response, reading, value):
    direct, made = (
        solved(inline("CURVLN", f"{statements}\nDEGREE 1", TABLE)).table("calibration").rows[0]
        for statements in (
            f"MODEL {response} = x\nCALIBRATE {reading}",
            f"LET z = {response}\nMODEL z = x\nCALIBRATE z={value}",
        )
    )
    assert direct == (int(reading[-1]), *made[1:])


@pytest.mark.parametrize(
    ("response", "reading", "text"),
    [
        ("1/y", "y=0", "there is no 1/y at y=0"),
        ("log(y + 1)", "y=-1", "there is no log(y + 1) at y=-1"),
        ("y/w", "y=3", 'as in CALIBRATE "y/w"=15'),
    ],
)
def test_a_reading_that_an_expression_cannot_take(response, reading, text):
    deck = inline("CURVLN", f"MODEL {response} = x\nDEGREE 1\nCALIBRATE {reading}", TABLE)
    assert text in rejection(deck)


def test_a_slope_that_is_not_significant_is_pointed_out():
    deck = inline("CURVLN", "MODEL y = x\nDEGREE 1\nCALIBRATE y=2", "x,y\n1,1\n2,5\n3,2\n4,3")
    assert "DOES NOT BOUND x" in solved(deck).table("calibration").notes[1]


@pytest.mark.parametrize(
    ("statements", "text"),
    [
        ("DEGREE 2\nCALIBRATE y=3", "needs a straight line"),
        ("DEGREE 1\nCALIBRATE x=3", "x is not a response"),
        ("DEGREE 1\nCALIBRATE READINGS=2", "reading of one response"),
        ("DEGREE 1\nCALIBRATE y=3 READINGS=0", "READINGS cannot be"),
        ("DEGREE 1\nCALIBRATE y=3", "the line is level"),
    ],
)
def test_faults(statements, text):
    assert text in rejection(inline("CURVLN", f"MODEL y = x\n{statements}", "x,y\n1,1\n2,5\n3,1"))


@needs_data
def test_calib():
    deck = f"$EXEC CURVLN DATA={FIELD.parent}/industry/calib.csv\nMODEL y = x\nDEGREE 1"
    (row,) = solved(deck + "\nCALIBRATE y=15").table("calibration").records()
    assert (row["estimate"], row["se"]) == (printed("6.09381007"), printed("1.76727833"))
