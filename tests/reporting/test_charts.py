"""What each program offers the web page."""

import random
import shutil
from itertools import product
from statistics import NormalDist

import numpy as np
import pytest
from pictures import galleries, pictures
from scipy import stats
from support import DECKS, by_first_column, csv_text, inline, solved

import batchstat

FIELD_MAP, IN_ORDER = "Residuals of y over the field", "Residuals of y in row order"


def trial(row="row", column="col", sites=("a",)):
    rng = random.Random(3)
    places = product(sites, range(1, 5), range(1, 4))
    rows = [[s, r, c, f"g{(r + c) % 3}", rng.randrange(100)] for s, r, c in places]
    rng.shuffle(rows)
    return ["site", row, column, "gen", "y"], rows


@pytest.mark.parametrize(
    "name",
    [
        *("confound-two", "confound-soybean", "curvln-calibrate", "curvln-table", "lsqrs-blocks"),
        *("lsqrs-split-plot", "lsqrs-random", "mlreg-yield", "mlreg-table", "novan-2x2x3x4"),
        *("novan-latin", "plan-field", "plan-process", "pool10-alloy", "pool10-blocks"),
        *("screen-warp", "screen-table"),
    ],
)
def test_every_problem_has_a_few_charts_without_asking(name, folder):
    shutil.copytree(DECKS, folder, dirs_exist_ok=True)
    deck = (DECKS / f"{name}.deck").read_text("utf-8").replace("\nPLOT\n", "\n")
    for (found, remarks), problem in zip(
        galleries(deck), batchstat.run(deck).problems, strict=True
    ):
        responses = {table.response for table in problem.tables} - {None}
        assert 1 <= len(found) <= 4 * max(1, len(responses))
        assert remarks == []


@pytest.mark.parametrize(
    ("program", "statements"),
    [
        ("MLREG", "MODEL y = 1\nSURFACE row col"),
        ("LSQRS", "MODEL y = gen"),
        ("CURVLN", "MODEL y = row\nDEGREE 2"),
        ("NOVAN", "RESPONSE y\nFACTORS row gen\nPOOL 2"),
        ("CONFOUND", "RESPONSE y\nTREATMENT gen\nBLOCK row"),
        ("SCREEN", "RESPONSE y\nFACTORS gen site"),
    ],
)
def test_with_plot_no_chart_comes_twice(program, statements):
    table = csv_text(*trial(sites="ab"))
    found = pictures(inline(program, statements + "\nPLOT", table))
    assert (IN_ORDER in found) == (program != "SCREEN")
    assert not any(getattr(picture, "panels", False) for picture in found.values()) or (
        program == "SCREEN"
    )


def test_the_bands_of_a_curve_are_those_of_least_squares():
    x, y = np.array([0, 1, 2, 4, 5, 7, 8.0]), np.array([3, 4, 8, 9, 15, 14, 21.0])
    table = csv_text("xy", zip(x, y, strict=True))
    plot = pictures(inline("CURVLN", "MODEL y = x\nDEGREE 2\nPLOT", table))["y against x"]
    design, bands = np.vander(x, 3), plot.series[2:]
    b, (ss,), *_ = np.linalg.lstsq(design, y, rcond=None)
    for band, added in zip(bands, (0, 1), strict=True):
        at = np.vander(band.x, 3)
        leverage = np.diag(at @ np.linalg.inv(design.T @ design) @ at.T)
        half = stats.t.ppf(0.975, 4) * np.sqrt(ss / 4 * (leverage + added))
        assert np.allclose(band.limits, np.c_[at @ b - half, at @ b + half])


@pytest.mark.parametrize("seed", range(4))
def test_novans_residuals_make_up_its_residual_sum_of_squares(seed):
    rng = random.Random(seed)
    rows = [[*cell, rng.randrange(999) / 10] for cell in product("rs", "ab", "pqr", (1, 2, 5))]
    rows[3][-1] = "NA" if seed % 2 else 7
    statements = f"RESPONSE y\nFACTORS a b c\nREPLICATE r\nPOOL {2 + seed // 2}\nPLOT"
    deck = inline("NOVAN", statements, csv_text("rabcy", rows))
    residuals = pictures(deck)[IN_ORDER].series[0].y
    expected = by_first_column(solved(deck).table("anova"))["RESIDUAL"]["ss"]
    assert sum(r * r for r in residuals) == pytest.approx(expected)


def test_main_effects_share_one_scale():
    rows = [[a, b, 100 * a + b + k] for a in (0, 1) for b in (0, 1) for k in (0, 1)]
    deck = inline("NOVAN", "RESPONSE y\nFACTORS a b\nPLOT", csv_text("aby", rows))
    a, b = (pictures(deck)[f"Means of y for {name}"] for name in "ab")
    assert a.y_span == b.y_span == (a.series[0].limits[0][0], a.series[0].limits[1][1])
    for program in ("NOVAN", "POOL10"):
        unasked = pictures(inline(program, "RESPONSE y\nFACTORS a b", csv_text("aby", rows)))
        (both,) = (plot for plot in unasked.values() if plot.panels)
        assert [list(series.y) for series in both.series] == [[1, 101], [50.5, 51.5]]


def test_the_line_of_a_normal_plot_is_not_moved_by_an_outlier():
    values = [round(5 * NormalDist().inv_cdf((k + 0.625) / 41.25), 4) for k in range(41)]
    deck = inline("LSQRS", "MODEL y = 1", csv_text("y", [[v] for v in [*values[:-1], 500]]))
    line = pictures(deck)["Normal plot of the residuals of y"].series[1]
    assert (line.y[1] - line.y[0]) / (line.x[1] - line.x[0]) == pytest.approx(5, abs=1e-3)


@pytest.mark.parametrize("names", [("row", "col"), ("Range", "Pass"), ("Row No", "COLUMN_ID")])
def test_residuals_lie_where_their_plots_do_though_the_deck_does_not_name_the_columns(names):
    heads, rows = trial(*names, sites="ab")
    rows[0][-1] = "NA"
    site = rows[0][0]
    deck = inline("LSQRS", f"WHERE site = '{site}'\nMODEL y = gen", csv_text(heads, rows))
    used = [row for row in rows[1:] if row[0] == site]
    expected = [[None] * 3 for _ in range(4)]
    for _, r, c, gen, y in used:
        expected[r - 1][c - 1] = pytest.approx(y - np.mean([u[4] for u in used if u[3] == gen]))
    assert pictures(deck)[FIELD_MAP].values == expected


def test_numbers_that_start_again_need_a_class_to_part_them():
    table = csv_text(*trial(sites="ab"))
    assert FIELD_MAP not in pictures(inline("MLREG", "MODEL y = 1", table))
    shaded = pictures(inline("LSQRS", "MODEL y = site", table))[FIELD_MAP]
    assert shaded.rows[3:6] == ["a: 4", "", "b: 1"]
    assert [FIELD_MAP in [p.title for p in found] for found, _ in galleries(
        inline("LSQRS", "BY site\nMODEL y = gen", table)
    )] == [True, True]  # fmt: skip


@pytest.mark.parametrize("cell", ["north", "1.5", "NA", "1e999"])
def test_a_bad_row_number_costs_at_most_the_map(cell):
    heads, rows = trial()
    before = batchstat.run(inline("LSQRS", "MODEL y = gen", csv_text(heads, rows))).listing
    rows[2][1] = cell
    deck = inline("LSQRS", "MODEL y = gen", csv_text(heads, rows))
    assert batchstat.run(deck).listing == before
    assert "left out: 1" in pictures(deck)[FIELD_MAP].notes[-1]


def test_rows_that_are_renumbered_get_no_map():
    deck = inline("MLREG", "AVERAGE y PER=gen,site\nMODEL y = 1", csv_text(*trial()))
    assert FIELD_MAP not in pictures(deck)


def test_many_rows_are_sampled_even_from_a_spill_file(monkeypatch):
    monkeypatch.setattr("batchstat.reporting.charts.residuals.MOST_PLOTS", 200)
    table = csv_text("xy", [(i, i % 10) for i in range(1000)])
    plot = pictures(inline("MLREG", "MODEL y = x", table), budget=0)[IN_ORDER]
    assert f"a sample of {len(plot.series[0].x)} of the 1,000 rows" in plot.notes[-1]
    assert 95 <= len(plot.series[0].x) <= 105
    assert len({row % 10 for row in plot.series[0].x}) == 10


def test_many_entries_show_the_greatest_and_the_least():
    table = csv_text("gy", [(f"g{g}", g + k) for g in range(300) for k in (0, 1)])
    plot, *_ = pictures(inline("LSQRS", "MODEL y = g", table)).values()
    order = [*range(299, 279, -1), *range(4, -1, -1)]
    assert plot.x_levels == [f"g{g}" for g in order]
    assert plot.series[0].y == [g + 0.5 for g in order]
    assert "of 300" in plot.notes[0]


def test_many_groups_and_responses_are_cut_short_with_a_word():
    table = csv_text("gxabcde", [(g, x, *[x * x] * 5) for g in range(13) for x in range(4)])
    *_, last, beyond = galleries(inline("MLREG", "BY g\nMODEL a = x", table))
    assert (len(last[0]), beyond) == (
        4,
        ([], ["Only the first 12 problems of a step have charts."]),
    )
    ((found, remarks),) = galleries(inline("MLREG", "MODEL a b c d e = x", table))
    assert (len(found), len(remarks)) == (16, 1)


def test_a_chart_that_fails_is_only_remarked_on(monkeypatch):
    monkeypatch.setattr("batchstat.reporting.charts.residuals.field_map", lambda *_: 1 / 0)
    ((found, remarks),) = galleries(inline("LSQRS", "MODEL y = gen", csv_text(*trial())))
    assert (len(found), remarks) == (1, ["A chart could not be made: division by zero."])


def test_screens_ranking_and_map_follow_its_tables():
    deck = inline("SCREEN", "RESPONSE y\nPRINT EXPLAINED", csv_text(*trial(sites="abc")))
    ranking, _, shaded, *_ = pictures(deck).values()
    problem = solved(deck)
    table = problem.table("factor_ranking")
    assert ranking.x_levels == table.column("factor")
    assert ranking.series[0].y == pytest.approx(
        [max(0, 100 * e) for e in table.column("explained")]
    )
    cells = [cell for cell in problem.table("pair_cells").records() if cell["rank"] == 1]
    assert np.ravel(shaded.counts).tolist() == [cell["n"] for cell in cells]


def test_the_layout_of_a_plan_is_that_of_its_sheet():
    deck = "$EXEC PLAN\nDESIGN BLOCKS\nFACTOR v a b c d e f g\nREPLICATES 3\nSEED 1\n"
    shaded = pictures(deck)["Layout of the field"]
    assert (shaded.row_label, shaded.column_label) == ("Place", "Block")
    assert np.array(shaded.texts).T.ravel().tolist() == solved(deck).table("plan").column("v")
