"""Examples with no published figures, held to plain floating-point least squares."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from support import DECKS, by_first_column, solved

import batchstat


def columns_of(text):
    names, *rows = (line.replace(",", " ").split() for line in text.splitlines())
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))


def inline_columns(name):
    return columns_of((DECKS / f"{name}.deck").read_text().partition("$DATA\n")[2])


def indicators(*classes):
    cells = np.array([":".join(cell) for cell in zip(*classes, strict=True)])
    return cells[:, None] == np.unique(cells)


def residuals(y, *parts):
    design = np.column_stack([np.ones(len(y)), *parts])
    return y - design @ np.linalg.lstsq(design, y, rcond=None)[0]


def left_over(y, *parts):
    return float((residuals(y, *parts) ** 2).sum())


def mean_variance(y, cells):
    variances = [y[cell].var(ddof=1) for cell in cells.T if cell.sum() > 1]
    return float(np.mean(variances))


def test_curvln_table():
    data = inline_columns("curvln-table")
    x, y = data["nitrogen"].astype(float) / 100, data["yield"].astype(float)
    problem = solved(DECKS / "curvln-table.deck")
    expected = [left_over(y, *(x**power for power in range(degree + 1))) for degree in range(4)]
    assert problem.table("degrees").column("residual_ss") == pytest.approx(expected)
    pure = left_over(y, indicators(data["nitrogen"]))
    assert problem.table("lack_of_fit").column("ss")[-1] == pytest.approx(pure)


def test_novan_latin():
    data = inline_columns("novan-latin")
    y = data.pop("wear").astype(float)
    anova = by_first_column(solved(DECKS / "novan-latin.deck").table("anova"))
    for name, levels in data.items():
        assert anova[name]["ss"] == pytest.approx(left_over(y) - left_over(y, indicators(levels)))
    assert anova["RESIDUAL"]["ss"] == pytest.approx(left_over(y, *map(indicators, data.values())))


def test_novan_table_with_its_lost_plot():
    data = inline_columns("novan-table")
    block, variety, nitrogen, y = (column[data["yield"] != "NA"] for column in data.values())
    residual = by_first_column(solved(DECKS / "novan-table.deck").table("anova"))["RESIDUAL"]
    expected = left_over(y.astype(float), indicators(block), indicators(variety, nitrogen))
    assert (residual["df"], residual["ss"]) == (6, pytest.approx(expected))


def test_screen_bins():
    data = inline_columns("screen-bins")
    y, oven = data["scrap"].astype(float), data["oven"].astype(float)
    widths = {False: 180 - oven.min(), True: oven.max() - 180}
    expected = sum(
        width * mean_variance(y[hot], indicators(data["shift"][hot]))
        for is_hot, width in widths.items()
        for hot in [(oven >= 180) == is_hot]
    ) / sum(widths.values())
    best = solved(DECKS / "screen-bins.deck").table("pair_ranking").rows[0]
    assert best[1:4] == ("shift", "oven", pytest.approx(expected))


@pytest.mark.parametrize(("response", "field"), [("X", 5), ("Y", 6)])
def test_screen_before_and_after_it_resumes(response, field):
    deck = DECKS / "screen-resume.deck"
    cards = [line.split() for line in deck.read_text().splitlines()[5:17]]
    y = np.array([int(card[field]) / 10 for card in cards])
    levels = {f"F{f}": np.array([card[2][f - 1] for card in cards]) for f in (1, 2, 3)}

    def surface(*names):
        known = np.all([levels[name] != "0" for name in names], axis=0)
        return mean_variance(y[known], indicators(*(levels[name][known] for name in names)))

    stopped, resumed = batchstat.run(deck).problems
    for problem in (stopped, resumed):
        rows = problem.table("factor_ranking", response).records()
        found = {row["factor"]: row["surface_variance"] for row in rows}
        assert found == pytest.approx({name: surface(name) for name in levels})
    rows = resumed.table("pair_ranking", response).records()
    found = {(row["first"], row["second"]): row["surface_variance"] for row in rows}
    assert found == pytest.approx({pair: surface(*pair) for pair in combinations(levels, 2)})


def test_the_steps_of_the_stacked_job_that_share_a_tape():
    data = columns_of((DECKS / "screen-warp.csv").read_text())
    y = data["contraction"].astype(float)
    weight, width = indicators(data["yards_per_lb"]), indicators(data["width"])
    *_, fit, screening = batchstat.run(DECKS / "stacked.deck").problems
    full = left_over(y, weight, width)
    expected = [left_over(y, width) - full, left_over(y, weight) - full, full]
    assert fit.table("anova").column("ss")[:3] == pytest.approx(expected)
    left = residuals(y, weight, width)
    pairs = combinations(["weave", "ends", "picks", "mill", "speed"], 2)
    surfaces = sorted(mean_variance(left, indicators(data[a], data[b])) for a, b in pairs)
    assert screening.table("pair_ranking").column("surface_variance") == pytest.approx(surfaces)


def test_the_reel_gives_the_figures_of_the_thesis_cards():
    from_reel = batchstat.run(DECKS / "confound-reel.deck").problems
    from_cards = batchstat.run(DECKS / "confound-two.deck").problems
    for tape, cards in zip(from_reel, reversed(from_cards), strict=True):
        assert set(tape.table("anova").rows) <= set(cards.table("anova").rows)


def test_the_demo_agrees_with_a_plain_working_of_its_two_fits():
    hours = np.arange(2, 17, 2)
    strength = np.array([20.3, 26.4, 32.1, 35.6, 39.2, 40.5, 42.1, 41.4])
    line, curve = batchstat.run(DECKS / "demo" / "deck.txt").problems

    def held(problem, y, degree):
        """The problem's coefficients are those of a polynomial. Gives its residuals."""
        x, df = np.vander(hours, degree + 1, increasing=True), len(y) - degree - 1
        inverse = np.linalg.inv(x.T @ x)
        estimates = inverse @ x.T @ y
        variance = left_over(y, x[:, 1:]) / df
        errors = np.sqrt(variance * inverse.diagonal())
        rows = problem.table("coefficients").records()[-degree - 1 :]
        assert [row["estimate"] for row in rows] == pytest.approx(estimates, rel=1e-9)
        assert [row["se"] for row in rows] == pytest.approx(errors, rel=1e-9)
        p_values = 2 * stats.t.sf(abs(estimates / errors), df)
        assert [row["p"] for row in rows] == pytest.approx(p_values, rel=1e-8)
        (summary,) = problem.table("summary").records()
        assert summary["residual_sd"] == pytest.approx(variance**0.5, rel=1e-9)
        assert summary["r_squared"] == pytest.approx(1 - variance * df / (len(y) * y.var()))
        return residuals(y, x[:, 1:])

    first = held(line, strength, 1)
    assert line.table("fitted").column("residual") == pytest.approx(first)
    second = held(curve, first, 2)
    gain = first @ first - second @ second
    bend = curve.table("degrees").records()[-1]
    assert (bend["ss"], bend["f"]) == pytest.approx((gain, gain / (second @ second / 5)))
