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


@pytest.mark.parametrize(
    ("model", "advice", "mended"),
    [
        ("feed/tank", "take feed:tank out of MODEL and add: ", "feed"),
        ("feed/tank/sex", "feed, add: ", "feed/tank/sex"),
    ],
)
def test_the_hint_gives_the_test_against_the_units(model, advice, mended):
    (caution,) = batchstat.run(deck(f"MODEL y = {model}")).cautions
    assert "feed is not tested against feed:tank" in caution.text
    statement = caution.text.partition(advice)[2].strip()
    followed = deck(f"MODEL y = {mended}\n{statement}")
    assert cautions(followed) == []
    assert f_of_feed(followed) == pytest.approx(f_against_tanks())


@pytest.mark.parametrize(
    ("outer", "inner", "count"),
    [
        ("supplier", "Batch_No", 1),
        ("drug", "subject", 1),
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
