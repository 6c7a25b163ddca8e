from itertools import product

import pytest
from scipy import stats
from support import cautions, csv_text, inline

import batchstat

ROWS = [
    (f"f{unit % 2}", f"t{unit}", "mf"[fish % 2], unit * unit % 7 + fish * (unit % 3) / 10)
    for unit in range(6)
    for fish in range(4)
]


def deck(statements, outer="feed", inner="tank", rows=ROWS):
    return inline("LSQRS", statements, csv_text([outer, inner, "sex", "y"], rows))


def f_of_feed(text):
    anova = batchstat.run(text).problems[0].table("anova")
    rows = (dict(zip(anova.columns, row, strict=True)) for row in anova.rows)
    return next(row["f"] for row in rows if row["source"] == "feed")


def f_against_tanks():
    """A one-way analysis of the tanks' means."""
    means = [sum(row[3] for row in ROWS[at : at + 4]) / 4 for at in range(0, len(ROWS), 4)]
    return stats.f_oneway(means[::2], means[1::2]).statistic


def advice_for(text):
    (caution,) = batchstat.run(text).cautions
    return caution.text.rpartition("add: ")[2].strip()


@pytest.mark.parametrize(
    "statements",
    [
        "MODEL y = feed/tank",
        "MODEL y = feed/tank/sex",
        "MODEL y = feed/tank\nSS 1\nMEANS feed:tank\nPRINT LACKOFFIT",
    ],
)
def test_the_hint_gives_the_test_against_the_units(statements):
    followed = deck(f"{statements}\n{advice_for(deck(statements))}")
    assert cautions(followed) == []
    assert f_of_feed(followed) == pytest.approx(f_against_tanks())


def test_the_hint_names_every_treatment_of_the_units():
    cells = product("pq", "uv", range(2), "mf", range(2))
    rows = [(*cell[:4], at * at % 11) for at, cell in enumerate(cells)]
    table = csv_text(["feed", "heat", "tank", "sex", "y"], rows)
    text = inline("LSQRS", "CLASS tank\nMODEL y = (feed*heat)/tank*sex", table)
    assert advice_for(text) == "TEST feed heat feed:heat ERROR=feed:heat:tank"


def test_beside_other_random_terms_the_units_become_random():
    statement = advice_for(deck("MODEL y = feed/tank\nBLOCK sex"))
    assert statement == "RANDOM feed:tank"
    assert cautions(deck(f"MODEL y = feed\nBLOCK sex\n{statement}")) == []


def test_one_unit_for_each_treatment_allows_no_test():
    assert "too few for any test" in advice_for(deck("MODEL y = feed/tank", rows=ROWS[:8]))


@pytest.mark.parametrize(
    ("outer", "inner", "count"),
    [
        ("supplier", "Batch_No", 1),
        ("drug", "subject", 1),
        ("feed", "pens", 1),
        ("feed", "batch_number", 1),
        ("sequence", "subject", 0),
        ("feed", "plate_colour", 0),
        ("treatment", "rep", 1),
        ("type", "variety", 0),
        ("a", "b", 0),
        ("site", "plot", 0),
        ("nursery", "rep", 0),
        ("block", "plot", 0),
    ],
)
def test_only_the_names_of_units_draw_it(outer, inner, count):
    assert len(cautions(deck(f"MODEL y = {outer}/{inner}", outer, inner))) == count


def test_with_one_row_to_a_unit_nothing_is_tested_at_all():
    assert cautions(deck("MODEL y = feed/tank", rows=ROWS[::4])) == []
