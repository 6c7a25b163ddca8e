"""PREDICT, HYPOTHESIS, lack of fit, Box-Cox, and their cautions."""

import random
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import stats
from support import (
    DECKS,
    INDUSTRY,
    all_printed,
    by_first_column,
    cautions,
    csv_text,
    inline,
    invoke,
    needs_data,
    printed,
    rejection,
    solved,
)

import batchstat

both = pytest.mark.parametrize("program", ["MLREG", "LSQRS"])


class Trial:
    """Weighted rows for y = g + x + g:x + log(z), and that fit in floating point."""

    MODEL = "MODEL y = g + x + g:x + log(z)\nWEIGHT w\n"

    def __init__(self, seed):
        rng = random.Random(seed)
        self.rows = [
            (
                "pqr"[i % 3],
                rng.randint(-2, 2) / 2,
                rng.randint(1, 2),
                rng.randint(1, 8) / 2,
                rng.randint(10, 999) / 10,
            )
            for i in range(45)
        ]
        self.x = np.array([self.row(*row[:3]) for row in self.rows])
        self.w, self.y = np.array([row[3:] for row in self.rows]).T
        self.inverse = np.linalg.inv(self.x.T * self.w @ self.x)
        self.b = self.inverse @ self.x.T @ (self.w * self.y)
        self.ss, self.df = self.w @ (self.y - self.x @ self.b) ** 2, 45 - 7

    @staticmethod
    def row(g, x, z):
        return np.array([1, g == "q", g == "r", x, x * (g == "q"), x * (g == "r"), np.log(z)])

    def solved(self, program, statements, more=()):
        table = csv_text("gxzwy", [*self.rows, *more])
        return solved(inline(program, self.MODEL + statements, table))


@both
@pytest.mark.parametrize("seed", range(3))
def test_predictions(program, seed, any_blocks):
    trial = Trial(seed)
    more = [("q", 0.3, 1.5, 4, "NA"), ("q", "NA", 1, 1, "NA"), ("new", 0, 1, 1, "NA")]
    statements = "PREDICT g=q X=.3 z=1.5 w=4\nPREDICT g=p x=7,\n z=1\nPREDICT MISSING"
    problem = trial.solved(program, statements, more)
    first, second = problem.table("predictions").rows
    for found, row, weight in (
        (first, trial.row("q", 0.3, 1.5), 4),
        (second, trial.row("p", 7, 1), 1),
    ):
        value, variance, t = row @ trial.b, trial.ss / trial.df, stats.t.ppf(0.975, trial.df)
        se, new = (np.sqrt(variance * (row @ trial.inverse @ row + k)) for k in (0, 1 / weight))
        limits = [value + sign * t * error for error in (se, new) for sign in (-1, 1)]
        assert found[2:] == pytest.approx([value, se, trial.df, *limits], rel=1e-8)
    assert (first[1], second[1]) == (None, "x")
    known, unknown = problem.table("missing_predictions").rows
    assert (known, unknown[0], unknown[2]) == ((46, *first[1:]), 48, None)


def test_a_point_in_every_range_may_be_outside():
    table = csv_text("aby", [(i, i + i % 3, i * i % 7) for i in range(12)])
    statements = "MODEL y = a + b\nPREDICT a=1 b=11\nPREDICT a=11 b=13\nPREDICT a=5 b=6"
    found = solved(inline("MLREG", statements, table)).table("predictions")
    assert found.column("outside") == ["JOINTLY", None, None]


@both
def test_a_point_that_is_not_estimable(program):
    table = "g,h,a,b,y\np,u,1,2,3\np,v,2,4,4\nq,u,3,6,8\nq,u,5,10,7\np,u,4,8,9\np,v,6,12,1"
    points = ["g=q h=v a=2 b=4", "g=q h=u a=2 b=5", "g=q h=u a=2 b=4"]
    statements = "MODEL y = g*h + a + b\n" + "\n".join(f"PREDICT {point}" for point in points)
    found = solved(inline(program, statements, table)).table("predictions")
    assert [value is None for value in found.column("fitted")] == [True, True, False]


@pytest.mark.parametrize("seed", range(3))
def test_hypotheses(seed):
    trial = Trial(seed)
    equations = "g[q] = 2*G[r] - 1.5, x:g[q] + x/4 = 3e1,\n -2 log(z) = CONSTANT"
    statements = f"HYPOTHESIS 'all three' {equations}\nHYPOTHESIS x = 0, 2*x = 0, g[q] = g[p]"
    rows = np.array([[0, 1, -2, 0, 0, 0, 0], [0, 0, 0, 0.25, 1, 0, 0], [-1, 0, 0, 0, 0, 0, -2]])
    asked = [(rows, [-1.5, 30, 0]), (np.eye(7)[[3, 1]], [0, 0])]
    table = trial.solved("MLREG", statements).table("hypothesis_tests")
    for found, (own, values) in zip(table.records(), asked, strict=True):
        gap = own @ trial.b - values
        ss = gap @ np.linalg.solve(own @ trial.inverse @ own.T, gap)
        f = ss / len(own) / (trial.ss / trial.df)
        expected = [len(own), ss, f, stats.f.sf(f, len(own), trial.df)]
        assert [found[name] for name in ("df", "ss", "f", "p")] == pytest.approx(expected)


def test_a_hypothesis_in_lsqrs_is_about_effects_that_sum_to_zero():
    problem = Trial(0).solved("LSQRS", "HYPOTHESIS g[p] = 0, g[r] = 0\nHYPOTHESIS x = 0")
    anova = by_first_column(problem.table("anova"))
    assert problem.table("hypothesis_tests").column("f") == [anova["g"]["f"], anova["x"]["f"]]


def test_a_hypothesis_about_an_estimate_that_is_zero():
    deck = inline("MLREG", "MODEL y = x\nHYPOTHESIS x = 3", "x,y\n-1,1\n0,4\n1,1")
    assert solved(deck).table("hypothesis_tests").column("ss") == [18]


SMALL = "a,b,c,g,y\n1,2,3,p,4\n2,1,3,q,7\n3,5,8,p,1\n4,4,8,q,9\n5,1,6,p,3\n7,2,9,q,5"


@both
@pytest.mark.parametrize(
    ("statements", "text"),
    [
        ("a + b + c\nHYPOTHESIS a = b, c = 0", "the equation c = 0 is not testable"),
        ("a + b\nHYPOTHESIS a = 1, 2*a = 3", "2*a = 3 contradicts"),
        ("a + b\nHYPOTHESIS a = a", "says nothing"),
        ("a + b\nHYPOTHESIS a*b = 0", "not linear"),
        ("a + b\nHYPOTHESIS a = b = 0", "second ="),
        ("a + b\nHYPOTHESIS 'none'", "has no ="),
        ("a + b\nHYPOTHESIS a/0 = 1", "divides by zero"),
        ("a + b\nHYPOTHESIS a = 2 *", "ends too soon"),
        ("a + b\nHYPOTHESIS slope a = 0", "'a' is not expected"),
        ("a + b\nHYPOTHESIS 'open a = 0", "quote is not closed"),
        ("a + g\nHYPOTHESIS g = 0", "such as g[q]"),
        ("a + g\nPREDICT a=1", "no value for g"),
        ("a + g\nPREDICT a=1 g=r", "no level r"),
        ("a\nPREDICT a=1 b=2", "b is not among"),
        ("a\nPREDICT a=1 a=2", "given twice"),
        ("a\nPREDICT a=1 2", "one value are due"),
        ("a\nPREDICT a=high", "not a number"),
        ("log(a)\nPREDICT a=0", "no log(a) at 0"),
        ("a - 1\nPRINT BOXCOX", "needs a model with a constant"),
    ],
)
def test_faults(program, statements, text):
    assert text in rejection(inline(program, f"MODEL y = {statements}", SMALL))


def test_lsqrs_does_not_test_a_hypothesis_against_the_wrong_error():
    statements = "MODEL y = g + a\nTEST g ERROR=a\nHYPOTHESIS g[p] = 0"
    assert "errors that TEST names" in rejection(inline("LSQRS", statements, SMALL))


def test_a_word_in_a_row_that_is_only_predicted():
    deck = inline("MLREG", "MODEL y = a\nPREDICT MISSING", SMALL + "\nlost,1,1,p,NA")
    assert "lost" in rejection(deck)


@both
@pytest.mark.parametrize("seed", range(3))
def test_lack_of_fit(program, seed, any_blocks, monkeypatch):
    monkeypatch.setattr("batchstat.stats.models.pure_error.ROWS_PER_PASS", 10 + 40 * seed)
    trial, groups = Trial(seed), {}
    for *setting, w, y in trial.rows:
        groups.setdefault(tuple(setting), []).append((Fraction(str(w)), Fraction(str(y))))
    means = {
        key: sum(w * y for w, y in own) / sum(w for w, _ in own) for key, own in groups.items()
    }
    pure = float(sum(w * (y - means[key]) ** 2 for key, own in groups.items() for w, y in own))
    lack, error, _ = trial.solved(program, "PRINT LACKOFFIT").table("lack_of_fit").rows
    assert error[1:3] == (45 - len(groups), pure)
    assert lack[1:3] == (len(groups) - 7, pytest.approx(trial.ss - pure))


def curved(groups, curvature, seed=0):
    rng = random.Random(seed)
    settings = [(g, x) for g in range(groups) for x in range(-2, 3) for _ in range(3)]
    return csv_text(
        "gxy", [(g, x, f"{curvature * x * x + rng.gauss(0, 1):.2f}") for g, x in settings]
    )


@pytest.mark.parametrize("few_rows", [0, 200])
def test_the_caution_of_lack_of_fit(few_rows, any_blocks, monkeypatch):
    monkeypatch.setattr("batchstat.stats.models.pure_error._FEW_ROWS", few_rows)
    (text,) = cautions(inline("MLREG", "MODEL y = x", curved(1, 2)))
    asked = inline("MLREG", "MODEL y = x\nPRINT LACKOFFIT", curved(1, 2))
    assert f"is {solved(asked).table('lack_of_fit').column('f')[0]:.2f} on 3 and 10 d.f." in text
    assert cautions(asked) == cautions(inline("MLREG", "MODEL y = x + x^2", curved(1, 2))) == []
    assert len(cautions(inline("MLREG", "MODEL y = x\nBY g", curved(20, 3)))) == 1


def test_the_caution_comes_exactly_when_the_test_is_significant():
    verdicts = set()
    for seed in range(30):
        table = curved(1, 0.6, seed).replace("\n0,", f"\n{seed % 3 + 0.5},")
        deck = inline("MLREG", "MODEL y = x\nWEIGHT g", table)
        p = solved(deck.replace("$DATA", "PRINT LACKOFFIT\n$DATA")).table("lack_of_fit").rows[0][-1]
        verdicts.add((p <= 0.01, bool(cautions(deck))))
    assert verdicts == {(True, True), (False, False)}


def test_groups_may_be_solved_in_other_processes(folder):
    statements = "MODEL y = 1\nBY g\nSURFACE x\nSUBSETS\nPREDICT x=1\nHYPOTHESIS x = 1\nPLOT"
    (folder / "a.deck").write_text(inline("MLREG", statements, curved(3, 2)))
    alone, spread = (invoke("run", "a.deck", *flags) for flags in ([], ["--jobs", "2"]))
    assert (spread.exit_code, spread.stdout) == (0, alone.stdout)


def test_many_sound_groups_get_no_caution():
    deck = inline("MLREG", "MODEL y = x\nBY g\nPRINT LACKOFFIT", curved(400, 0))
    assert min(p.table("lack_of_fit").column("p")[0] for p in batchstat.run(deck).problems) < 0.01
    assert cautions(deck.replace("PRINT LACKOFFIT", "")) == []


@both
def test_natural_units(program):
    deck = (Path(__file__).parent / "faults" / "natural-units.deck").read_text()
    (text,) = cautions(deck.replace("MLREG", program))
    assert "gap is estimated and tested where power is 0, but power runs from 275 to 325" in text
    assert "SURFACE" in text and "LET power = power - 300" in text


@pytest.mark.parametrize(
    ("program", "model", "start", "count"),
    [
        ("MLREG", "x + x^2", 100, 1),
        ("MLREG", "x + x^2", -100, 1),
        ("MLREG", "x + x^2", 1, 0),
        ("MLREG", "x + g", 100, 0),
        ("MLREG", "x + g:x", 100, 0),
        ("MLREG", "g\nSURFACE x", 100, 0),
        ("LSQRS", "g * x", 100, 1),
        ("LSQRS", "g * x\nSS 2", 100, 0),
    ],
)
def test_which_models_are_tested_at_zero(program, model, start, count):
    table = csv_text("gxy", [("pq"[i % 2], start + i, i * i % 7) for i in range(12)])
    assert len(cautions(inline(program, f"MODEL y = {model}", table))) == count


@both
@pytest.mark.parametrize("shift", [0, 10**12])
def test_box_cox_against_mpmath(program, shift, any_blocks):
    rng = random.Random(shift)
    rows = [(x, rng.randint(1, 3), shift + rng.randint(1, 40) ** 2) for x in range(10)]
    deck = inline(program, "MODEL y = x\nWEIGHT w\nPRINT BOXCOX", csv_text("xwy", rows))
    profile = solved(deck).table("box_cox_profile").rows
    assert [row[0] for row in profile] == [step / 20 for step in range(-40, 41)]
    with mpmath.workdps(80):
        design = mpmath.matrix([[mpmath.sqrt(w), mpmath.sqrt(w) * x] for x, w, _ in rows])
        logs = [sum(mpmath.log(row[i]) for row in rows) for i in (1, 2)]
        for step, row in list(enumerate(profile, -40))[::5]:
            p = mpmath.mpf(step) / 20
            z = [mpmath.sqrt(w) * ((y**p - 1) / p if p else mpmath.log(y)) for _, w, y in rows]
            ss = mpmath.qr_solve(design, mpmath.matrix(z))[1] ** 2
            height = logs[0] / 2 - 5 * (mpmath.log(2 * mpmath.pi * ss / 10) + 1) + (p - 1) * logs[1]
            scaled = ss / mpmath.exp(logs[1] / 5 * (p - 1))
            assert row[1:3] == tuple(float(mpmath.nstr(value, 10)) for value in (scaled, height))


def test_box_cox_finds_an_exact_power():
    deck = inline(
        "MLREG", "MODEL y = x\nPRINT BOXCOX", csv_text("xy", [(x, x * x) for x in range(1, 7)])
    )
    assert solved(deck).table("box_cox").rows == ((0.5, 0.5, 0.5, "MODEL sqrt(y) = x"),)
    assert "is not positive" in rejection(deck + "0,0\n")
    assert "log(y) has one" in rejection(deck.replace("y = x", "log(y) = x"))


@needs_data
@both
def test_poisons(program):
    statements = "CLASS poison\nMODEL time = poison + treat\nPRINT BOXCOX"
    found = solved(f"$EXEC {program} DATA={INDUSTRY}/poisons.csv\n{statements}").table("box_cox")
    assert found.rows == ((-0.75, -1.1, -0.4, "MODEL 1/time = poison + treat"),)


@needs_data
@both
def test_hald(program):
    statements = (
        "MODEL y = x1 + x2 + x3 + x4\nHYPOTHESIS 'a' x3 = 0, x4 = 0\nHYPOTHESIS 'b' x1 = x2"
    )
    problem = solved(f"$EXEC {program} DATA={INDUSTRY}/hald.csv\n{statements}")
    assert problem.table("hypothesis_tests").column("f") == all_printed("0.83912 20.35295")


@needs_data
@pytest.mark.parametrize(
    ("program", "more"), [("MLREG", ""), ("LSQRS", ""), ("CURVLN", "DEGREE 1")]
)
def test_calib(program, more):
    deck = f"$EXEC {program} DATA={INDUSTRY}/calib.csv\nMODEL y = x\nPREDICT x=35\n{more}"
    (row,) = solved(deck).table("predictions").records()
    assert (row["fitted"], row["se"]) == (printed("72.2838095"), printed("1.41507401"))
    assert [row["new_lower"], row["new_upper"]] == all_printed("63.0965522 81.4710668")


OATS = f"$EXEC LSQRS DATA={DECKS}/lsqrs-oats.csv\n"


@pytest.mark.parametrize("where", ["", "WHERE yield <> 111"], ids=["strata", "REML"])
def test_with_a_block_structure(where):
    statements = f"{where}\nCLASS nitrogen\nMODEL yield = variety * nitrogen\n"
    statements += "BLOCK block / variety\nMEANS variety:nitrogen\n"
    statements += (
        "CONTRAST 'both' variety 1 -1 0 / 1 0 -1\nPREDICT variety=Golden.rain nitrogen=0\n"
    )
    statements += "HYPOTHESIS variety[Golden.rain] = 0, variety[Marvellous] = 0\n"
    statements += "HYPOTHESIS variety[Golden.rain] = 1e-20, variety[Marvellous] = 0"
    problem = solved(OATS + statements)
    (joint,) = problem.table("hypotheses").records()
    for found in problem.table("hypothesis_tests").records():
        assert (found["f"], found["p"]) == pytest.approx((joint["f"], joint["p"]))
    mean, (found,) = problem.table("means").records()[0], problem.table("predictions").records()
    assert (found["fitted"], found["se"], found["df"]) == (mean["mean"], mean["se"], mean["df"])
    assert found["new_lower"] < found["lower"] - 20
    assert "rest on one error" in rejection(OATS + statements + "\nPRINT BOXCOX")


def test_a_point_gives_the_columns_of_an_expression():
    def row(statements):
        return solved(inline("MLREG", statements, SMALL)).table("predictions").rows[0][2:]

    inside = row("MODEL y = log(a + b) + abs(a - 4)\nPREDICT a=2 b=3")
    assert inside == row("LET s = a + b\nLET d = abs(a - 4)\nMODEL y = log(s) + d\nPREDICT s=5 d=2")


def test_the_line_that_box_cox_offers_runs():
    table = csv_text("xy", [(x, f"{x ** (-4 / 3) + x % 2 / 1e4:.6f}") for x in range(1, 9)])
    (line,) = (
        solved(inline("MLREG", "MODEL y = x\nPRINT BOXCOX", table)).table("box_cox").column("model")
    )
    assert line == "MODEL y^-0.75 = x"
    assert solved(inline("MLREG", line, table)).table("summary").column("r_squared")[0] > 0.9999
    assert "has one" in rejection(inline("MLREG", f"{line}\nPRINT BOXCOX", table))
