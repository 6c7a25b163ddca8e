"""Figures from Hardie (1963): appendix D and tables 12 to 19."""

from functools import cache
from itertools import combinations

import pytest
from support import DECKS, all_printed, by_first_column, printed, solved

NAMES = (DECKS / "screen-warp.csv").read_text().split("\n")[0].split(",")[:-1]

# Some of these are truncated, as the Burroughs 220 printed them.
CELLS = {
    101: "30 8.806 2629.36 10.4479",
    205: "26 6.215 1326.22 12.8775",
    115: "31 8.68323 2766.26 14.2971",
    101214: "23 9.3296 2244.6 11.033",
    101303304: "14 6.6643 673.99 4.0163",
}
# Table 12: the row of factor k has its pairs with factors 1 to k - 1.
TABLE_12 = """
    9.95
    13.09 8.31
    10.63 7.35 10.86
    13.65 9.31 10.84 8.83
    5.02 7.55 12.73 9.35 11.33
    12.05 10.79 11.83 6.57 9.33 11.70
    6.88 7.65 5.75 6.61 12.48 7.26 11.83
    7.73 9.55 7.30 7.31 8.65 9.96 12.13 12.40
    5.70 8.03 5.83 6.58 9.22 4.93 11.12 11.81 8.10
    7.28 7.42 6.69 7.32 9.13 10.53 10.30 12.19 8.92 11.45
    6.80 8.92 13.85 8.81 12.82 6.97 11.78 10.60 11.25 9.36 8.09
    9.56 10.66 10.19 7.04 11.34 7.33 12.57 12.02 11.59 9.98 16.57 11.18
    11.14 8.76 9.73 9.77 8.59 14.81 8.42 6.76 7.51 7.14 7.81 10.08 13.62
    8.85 6.23 6.28 5.39 5.47 4.57 6.32 9.77 4.57 7.94 6.20 7.03 6.47 4.59
"""
# Where the hand work slipped, and what its own cells give.
SLIPS = {
    (1, 6): "5.39",
    (1, 12): "6.30",
    (1, 15): "8.90",
    (3, 7): "9.09",
    (3, 9): "7.38",
    (4, 11): "6.34",
    (5, 10): "9.27",
    (6, 15): "7.11",
    (8, 9): "10.85",
    (9, 15): "4.90",
}


@cache
def weighted():
    return solved(DECKS / "screen-table.deck")


@cache
def three_ways(form):
    if form == "cards":
        cards = (DECKS / "screen-warp.deck").read_text()
        return solved(cards.replace("5 2 170 15 100 1 1 2 2 2", "5 3 170 15 100 1 1 2 2 3"))
    data = DECKS / "screen-warp.csv"
    return solved(f'$EXEC SCREEN DATA="{data}"\nRESPONSE contraction\nWAYS 3\nPRINT CELLS\n')


@pytest.mark.parametrize("form", ["cards", "table"])
def test_cells_of_appendix_d(form):
    cells = by_first_column(three_ways(form).table("cells"))
    for identifier, figures in CELLS.items():
        found = [cells[identifier][name] for name in ("n", "mean", "uncorrected_ss", "variance")]
        for value, text in zip(found, figures.split(), strict=True):
            unit = 10 ** -len(text.partition(".")[2])
            assert -unit / 2 <= value - float(text) < unit


def test_both_forms_give_the_same_figures():
    def figures(table):
        return [[x for x in row if isinstance(x, int | float)] for row in table.rows]

    cards, table = three_ways("cards").tables, three_ways("table").tables
    assert [own.name for own in cards] == [own.name for own in table]
    assert list(map(figures, cards)) == list(map(figures, table))


def test_table_12():
    matrix = {row[:2]: row[2] for row in weighted().table("matrix").rows}
    published = [list(map(float, line.split())) for line in TABLE_12.strip().split("\n")]
    apart = {}
    for i, j in combinations(range(15), 2):
        value = matrix[NAMES[i], NAMES[j]]
        assert value == matrix[NAMES[j], NAMES[i]]
        if abs(value - published[j - 1][i]) > 0.015:
            apart[i + 1, j + 1] = value
    assert apart == {pair: printed(text) for pair, text in SLIPS.items()}


def test_table_13():
    factors = weighted().table("factor_ranking").records()
    assert [row["factor"] for row in factors[:4]] == [NAMES[k - 1] for k in (15, 4, 10, 2)]
    means = {row["factor"]: row["pair_variance"] for row in factors}
    # These have none of the slips among their pairs.
    assert [means[NAMES[k - 1]] for k in (2, 13, 14)] == pytest.approx(
        [8.60, 10.72, 9.19], abs=0.01
    )


def test_the_best_pair_of_tables_16_to_18():
    best = weighted().table("pair_ranking").records()[0]
    assert (best["first"], best["second"]) == (NAMES[13], NAMES[14])
    assert best["surface_variance"] == printed("4.59142")
    grid = weighted().table("pair_cells")
    counts = [row["n"] for row in grid.records() if row["rank"] == 1]
    assert counts == [3, 12, 12, 3, 9, 34, 19, 6, 3, 7, 5, 4, 16, 30, 4, 3]
    assert grid.column("mean")[:4] == all_printed("13.833 8.336 5.638 3.833")
    assert grid.column("variance")[:4] == all_printed("3.281 8.040 4.128 2.991")


def test_table_19():
    assert weighted().table("summary").records()[0]["best_factor_variance"] == printed("6.44")
    means = weighted().table("means")
    assert means.column("n")[:4] == [31, 83, 40, 16]
    assert means.column("mean")[:4] == all_printed("8.68 7.24 5.52 2.56")
    assert means.column("variance")[:4] == all_printed("14.30 10.10 5.33 1.23")
    assert means.column("pair_variance")[:3] == all_printed("15.23 9.73 5.06")
    within = [row[2] for row in weighted().table("within").rows if row[0] == "width"]
    assert within == all_printed("7.96 8.51 4.36 1.06 4.59")
