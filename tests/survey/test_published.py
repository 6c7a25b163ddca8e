"""First decks for published experiments, with their own names and with none."""

import csv

import pytest
from first_decks import FirstDeck
from support import FIELD, INDUSTRY, needs_data, printed

pytestmark = needs_data

EXPECTED = {
    "yates.oats": {"MODEL": "yield grain straw = gen * nitro", "BLOCK": "block/gen"},
    "gomez.stripplot": {"MODEL": "yield = gen * nitro", "BLOCK": "rep/(gen + nitro)"},
    "gomez.splitsplit": {"BLOCK": "rep/nitro/management"},
    "yates.missing": {"MODEL": "y = block + n * p * k", "BLOCK": None},
    "john.alpha": {"MODEL": "yield = rep + gen", "BLOCK": "rep/block"},
    "cochran.lattice": {"MODEL": "y = rep + trt", "BLOCK": "rep/(row + col)"},
    "besag.met": {"MODEL": "yield = county + gen", "BLOCK": "county/rep/block"},
    "kling.augmented": {"MODEL": "tsw = gen", "BLOCK": "block"},
    "ceramic": {"RESPONSE": "strength", "FACTORS": "speed rate grit direction batch"},
    "catapult": {"RESPONSE": "distance", "FACTORS": "height start bands length stop"},
    "filtration-blk": {"FACTORS": "A B C D", "BLOCK": "block", "STRATEGY": "LENTH"},
    "ccd": {"MODEL": "Yield = Block", "SURFACE": "Time Temp"},
    "calib": {"MODEL": "y = x", "DEGREE": "2"},
    "hald": {"MODEL": "y = x1 + x2 + x3 + x4"},
    "concrete": {"RESPONSE": "CompressiveStrength", "WEIGHTS": "COUNT"},
}
SLOW = ("besag.met", "kling.augmented")  # these are tried only in the harder way


def first_deck(name, *arguments, anonymous=False):
    is_field = "." in name
    path = FIELD / f"{name}.txt" if is_field else INDUSTRY / f"{name}.csv"
    names, *rows = csv.reader(path.read_text().splitlines(), delimiter="\t" if is_field else ",")
    return FirstDeck(names, rows, *arguments, anonymous=anonymous)


@pytest.mark.parametrize(
    ("name", "anonymous"),
    [(name, way) for name in EXPECTED for way in (False, True) if way or name not in SLOW],
)
def test_the_design_is_found(name, anonymous, folder):
    deck = first_deck(name, anonymous=anonymous)
    assert (deck.done.exit_code, deck.done.stderr) == (0, "")
    assert {keyword: deck[keyword] for keyword in EXPECTED[name]} == EXPECTED[name]


def test_the_oats_get_yates_s_analysis(folder):
    (problem,) = first_deck("yates.oats", "--response", "YIELD").run()
    ratios = {row["source"]: row["f"] for row in problem.table("anova").records()}
    assert (ratios["gen"], ratios["nitro"]) == (printed("1.49"), printed("37.69"))


def test_a_program_with_one_error_warns_of_whole_plots(folder):
    deck = first_deck("yates.oats", "NOVAN")
    assert (deck["REPLICATE"], deck["POOL"]) == ("block", "NONE")
    assert "block:gen share an error" in deck.comments
    assert "LSQRS suits this table" in deck.done.stderr
