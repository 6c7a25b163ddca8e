import json
import random
import re
from decimal import Decimal
from fractions import Fraction

import pytest
from support import DECKS, csv_text, inline, invoke, rounded

import batchstat
from batchstat.numerics.precision.exact import Root
from batchstat.printer.figures import cell_text, plain
from batchstat.printer.line_printer.plots import map_passages, plot_passage
from batchstat.printer.text import width
from batchstat.report import Kind, Mark, PageSetup, Plot, Series, ShadedMap


@pytest.mark.parametrize(
    ("value", "kind", "text"),
    [
        (Fraction("70.85"), Kind.FIGURE, "70.850000"),
        (Fraction("-1.00000005"), Kind.FIGURE, "-1.0000001"),
        (Fraction("9.99999995"), Kind.FIGURE, "10.000000"),
        (Fraction("0.0001"), Kind.FIGURE, "0.00010000000"),
        (Fraction("0.00009"), Kind.FIGURE, "9.0000000E-05"),
        (Decimal("1.5E+3"), Kind.FIGURE, "1500.0000"),
        (Fraction(12345678), Kind.FIGURE, "12345678"),
        (Fraction(123456789), Kind.FIGURE, "1.2345679E+08"),
        (Fraction(10**400), Kind.FIGURE, "1.0000000E+400"),
        (Root(Fraction(0), True), Kind.FIGURE, "0"),
        (Fraction("2.0005"), Kind.STATISTIC, "2.001"),
        (Fraction("-0.0001"), Kind.STATISTIC, "0.000"),
        (Fraction(0), Kind.STATISTIC, "0"),
        (0.031249999999999997, Kind.PROBABILITY, "0.0313"),
        (0.00009, Kind.PROBABILITY, "<.0001"),
        (0.0, Kind.PROBABILITY, "<.0001"),
        (1.0, Kind.PROBABILITY, "1.0000"),
        (Mark.NON_ESTIMABLE, Kind.FIGURE, "NON-EST"),
    ],
)
def test_figures(value, kind, text):
    assert cell_text(value, kind, 8) == text


def test_what_rests_on_a_quantile_gets_ten_digits_at_most():
    assert cell_text(Decimal(2).sqrt(), Kind.FIGURE, 15) == "1.414213562"
    assert plain(2**0.5, Kind.PROBABILITY) == 1.414213562
    assert plain(Root(Fraction(2)), Kind.FIGURE) == 2**0.5


@pytest.mark.parametrize("seed", range(10))
def test_a_mean_on_a_tie_rounds_away_from_zero_and_a_zero_effect_prints_as_0(seed):
    rng = random.Random(seed)
    mean = Fraction(rng.randrange(1000, 9999) * 10 + 5, 10**4) * rng.choice([1, -1])
    rows = [(x / 10, float(mean + Fraction(d, 10))) for x in (1, 2, 7) for d in (-3, 1, 2)]
    rng.shuffle(rows)
    deck = "$OPTION DIGITS=4\n" + inline("MLREG", "MODEL y = x", csv_text("xy", rows))
    listing = batchstat.run(deck).listing
    assert Fraction(re.search(r"\n MEAN +(\S+)", listing)[1]) == mean + mean / abs(mean) / 2000
    assert re.search(r"\n CONSTANT +(\S+)", listing)[1] == str(rounded(mean, 4))
    assert re.search(r"\n x +(\S+)", listing)[1] == "0"


def long_names_deck(options):
    rng = random.Random(1)
    names = ["y", "a_long_name_" * 9, *(f"x{i}" for i in range(9))]
    rows = [[rng.randint(1, 999) for _ in names] for _ in range(40)]
    statements = f"TITLE {'a long title ' * 20}\nMODEL y = {' + '.join(names[1:])}\nPLOT\n"
    return f"$OPTION {options}\n" + inline(
        "MLREG", statements + "PRINT FITTED INVERSE", csv_text(names, rows)
    )


@pytest.mark.parametrize(("columns", "lines", "digits"), [(72, 20, 15), (80, 33, 3), (132, 60, 8)])
def test_pages_keep_their_size_and_lose_no_figure(columns, lines, digits):
    listing = batchstat.run(
        long_names_deck(f"WIDTH={columns} LINES={lines} DIGITS={digits}")
    ).listing
    pages = listing.split("\f")
    assert all(page.startswith("BATCHSTAT  ") and page.count("\n") <= lines for page in pages)
    assert all(
        width(line) <= columns and line == line.rstrip() for p in pages for line in p.split("\n")
    )
    endless = batchstat.run(long_names_deck(f"WIDTH=999 LINES=0 DIGITS={digits}")).listing
    assert "\f" not in endless
    figures = re.compile(r"-?\d+\.\d+(?:E[+-]\d+)?")
    before_plots = (text.partition("RESIDUALS AGAINST")[0] for text in (listing, endless))
    paged, whole = (sorted(figures.findall(text)) for text in before_plots)
    assert paged == whole


def test_a_table_that_crosses_a_page_repeats_its_heads():
    pages = batchstat.run(long_names_deck("LINES=25")).listing.split("\f")
    continued = [page for page in pages if "FITTED VALUES OF y (CONTINUED)" in page]
    assert any(re.search(r"ROW +OBSERVED +FITTED +RESIDUAL\n ----", page) for page in continued)


def test_adding_a_problem_changes_no_other():
    good, bad = (DECKS / "mlreg-yield.deck").read_text(), inline("MLREG", "MODEL y = z", "x,y\n1,2")

    def pages(deck):
        return batchstat.run(deck).listing.split("\f")[:-1]

    assert pages(good + bad) == pages(good) + pages(bad)


def test_carriage_control():
    normal = invoke("run", DECKS / "stacked.deck").stdout_bytes.decode().split("\n")
    asa = invoke("run", "--asa", DECKS / "stacked.deck").stdout_bytes.decode().split("\n")
    assert [line[1:] for line in asa] == [line.lstrip("\f") for line in normal]
    assert [line[:1] == "1" for line in asa] == ["BATCHSTAT  " in line for line in normal]


def test_json_has_the_documented_shape(folder):
    deck = "$JOB J\n" + inline(
        "MLREG", "TITLE T\nMODEL y = x\nBY g", "g,x,y\nn,1,1\nn,2,2\nn,4,3\ns,1,NA"
    )
    assert invoke("run", "-", "--json", "out.json", input=deck).exit_code == 1
    document = json.loads((folder / "out.json").read_text())
    assert document["format"] == 1
    first, second = document["problems"]
    tables = {table["name"]: table for table in first.pop("tables")}
    assert first == {
        "job": "J", "step": 1, "program": "MLREG", "title": "T", "by": {"g": "n"},
        "status": "ok", "messages": [],
    }  # fmt: skip
    assert list(tables["anova"]) == ["name", "response", "columns", "rows", "notes"]
    assert tables["anova"]["columns"] == ["source", "df", "ss", "ms", "f", "p"]
    assert tables["anova"]["rows"][:2] == [
        ["x", 1, 27 / 14, 27 / 14, 27.0, 0.1210377183],
        ["RESIDUAL", 1, 1 / 14, 1 / 14, None, None],
    ]
    assert (second["status"], second["tables"]) == ("rejected", [])
    assert list(second["messages"][0]) == ["severity", "text"]


def test_a_plot_puts_points_where_its_axes_say():
    plot = Plot("T", "x", "y", [Series("", [0, 4, 4, 8], [0, 25, 25, 50])])
    lines = plot_passage(plot, PageSetup()).lines
    ticks = lines[-2]
    assert lines[1].startswith("50 +") and lines[1].index("*") == ticks.index("8")
    assert lines[11][4:].strip() == "2" and lines[11].index("2", 3) == ticks.index("4")
    assert lines[21].startswith(" 0 +") and lines[21].index("*") == ticks.index("0")


@pytest.mark.parametrize(
    "values", [[5.0], [0.0, 0.0], [1e12 + 0.1, 1e12 + 0.2], [-1e300, 1e-300], [5e-324]]
)
def test_plots_take_any_range(values):
    passage = plot_passage(Plot("T", "x", "y", [Series("", values, values)]), PageSetup(width=72))
    assert all(len(line) < 72 for line in passage.lines)
    marks = "".join(
        line.partition(" +")[2] + line.partition(" |")[2] for line in passage.lines[:-3]
    )
    assert marks.count("*") + 2 * marks.count("2") == len(values)


def test_a_map_shades_by_value():
    shaded = ShadedMap("T", "r", "c", ["a", "b"], ["p", "q"], [[0.0, 49.0], [None, 25.0]])
    (passage,) = map_passages(shaded, PageSetup())
    assert [line.rstrip() for line in passage.lines[2::2]] == [
        "a |...... @@@@@@",
        "b |       ++++++",
    ]
    assert "+++ IS 20 TO 30" in passage.notes[0]
