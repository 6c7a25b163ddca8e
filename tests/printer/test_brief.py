"""STYLE=BRIEF: what it shows, what it says, and that its figures are rounded once."""

import random
import re
from decimal import ROUND_HALF_UP, ROUND_UP, Context, Decimal, Inexact, localcontext
from fractions import Fraction
from itertools import product
from statistics import mean

import pytest
from scipy import integrate, optimize, stats
from support import DECKS, FIELD, ROOT, csv_text, inline, invoke, needs_data, rejection

import batchstat
from batchstat import jobs
from batchstat.golden.structure import read_listing

BRIEF = "$OPTION STYLE=BRIEF\n"
EXAMPLES = sorted(path for path in DECKS.glob("*.deck") if "$TAPE" not in path.read_text())
OATS = f"""$EXEC LSQRS DATA="{FIELD / "yates.oats.txt"}"
CLASS nitro
MODEL yield = gen * nitro
BLOCK block / gen
MEANS gen nitro gen:nitro COMPARE=LSD
"""


def brief(deck, options=""):
    result = batchstat.run(f"$OPTION STYLE=BRIEF {options}\n{deck}")
    assert result.status == 0, result.listing
    return result.listing


def in_brief(path):
    text = re.sub(r"(?m)^(\$JOB.*\n)", lambda card: card[1] + BRIEF, path.read_text())
    return BRIEF + text.replace("$INCLUDE ", f"$INCLUDE {path.parent}/")


def part(listing, title):
    """The rows of the first table whose title starts so, by their labels."""
    (found, *_) = (
        own
        for own in read_listing(listing)[0].parts
        if own.title.startswith(title) or own.title.endswith(title)
    )
    return {row.label: [cell.text for cell in row.cells] for row in found.rows if row.label}


def findings(listing):
    return " ".join(listing.partition("FINDINGS FOR")[2].partition("\n\n")[0].split())


def trial(effect, entries=4, blocks=4, seed=1, lost=()):
    generator = random.Random(seed)
    rows = [
        (f"b{b}", f"e{e:02}", f"{effect(e) + b + generator.gauss(50, 1):.1f}")
        for b, e in product(range(blocks), range(entries))
    ]
    return [row for at, row in enumerate(rows) if at not in lost]


def lsqrs(statements, rows, names=("block", "entry", "y")):
    return inline("LSQRS", statements, csv_text(names, rows))


def half_up(value, places):
    exact = Decimal(value.numerator) / value.denominator
    return str(exact.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP))


@needs_data
def test_the_oats_take_one_page_and_have_yates_s_figures():
    listing = brief(OATS)
    assert "\f" not in listing
    assert findings(listing) == (
        "yield, AT 0.05 nitro HAS AN EFFECT (PROB <.0001). "
        "THERE IS NO EVIDENCE OF ONE FOR gen OR gen:nitro."
    )
    anova = part(listing, "ANALYSIS")
    assert anova["block:gen ERROR"] == ["10", "6013.3", "601.3", "11.8"]
    assert anova["PLOTS nitro"] == ["3", "20020.5", "6673.5", "37.69", "<.0001"]
    assert part(listing, "MEANS")["MEAN"] == ["79.39", "98.89", "114.22", "123.39", "103.97"]
    assert part(listing, "TO COMPARE") == {
        "gen": ["7.08", "10", "15.77"],
        "nitro": ["4.44", "45", "8.93"],
        "nitro AT ONE gen": ["7.68", "45", "15.47"],
        "OTHER CELLS": ["9.72", "30.2", "19.83"],
    }


@needs_data
def test_a_strip_plot_has_three_kinds_of_cell_differences():
    deck = f'$EXEC LSQRS DATA="{FIELD / "gomez.stripplot.txt"}"\nCLASS nitro\n'
    deck += "MODEL yield = gen * nitro\nBLOCK rep / (gen + nitro)\nMEANS gen:nitro\n"
    errors = {label: row[0] for label, row in part(brief(deck), "TO COMPARE").items()}
    a, b, c = 1492262, 743727, 411646  # Gomez and Gomez's three error mean squares
    assert errors["gen AT ONE nitro"] == f"{(2 * (2 * c + a) / 9) ** 0.5:.0f}"
    assert errors["nitro AT ONE gen"] == f"{(2 * (5 * c + b) / 18) ** 0.5:.0f}"
    assert len(errors) == 5


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_examples_keep_their_tables_and_round_the_same_values(path, monkeypatch):
    monkeypatch.chdir(DECKS)
    full, short = batchstat.run(path), batchstat.run(in_brief(path))
    assert short.problems == full.problems
    assert len(short.listing) <= len(full.listing)
    listed = [own for own in read_listing(short.listing) if own.program != "SUMMARY"]
    for problem, own in zip(full.problems, listed, strict=True):
        known = {known.partition("=")[0] for known in jobs.load(problem.program).tables.split()}
        assert {t.name for t in problem.tables} - known <= {"first_record", "passes"}
        values = [x for t in problem.tables for row in t.rows for x in row if isinstance(x, float)]
        for table in own.parts:
            if table.title.startswith(("ANALYSIS", "COEFFICIENTS", "FIT OF", "VARIANCE", "PREDIC")):
                texts = (cell.text for row in table.rows if row.label for cell in row.cells)
                for text in filter(re.compile(r"-?\d+\.\d+").fullmatch, texts):
                    half = 0.5000001 * 10 ** -len(text.partition(".")[2])
                    assert any(abs(x - float(text)) <= half for x in values), (table.title, text)


@pytest.mark.parametrize("seed", range(12))
def test_means_and_differences_are_exact_values_rounded_once(seed):
    rows = trial(lambda e: e, entries=3 + seed, seed=seed)
    listing = brief(lsqrs("MODEL y = block + entry\nMEANS entry COMPARE=TUKEY", rows))
    y = {(b, e): Fraction(value) for b, e, value in rows}
    blocks, entries = (sorted({key[i] for key in y}) for i in (0, 1))
    means = {e: mean(y[b, e] for b in blocks) for e in entries}
    by_block = {b: mean(y[b, e] for e in entries) - mean(y.values()) for b in blocks}
    df = 3 * (len(entries) - 1)
    sed = float(sum((x - means[e] - by_block[b]) ** 2 for (b, e), x in y.items()) / df / 2) ** 0.5
    places = 2 - Decimal(sed).adjusted()
    shown = part(listing, "MEANS")
    assert list(shown) == sorted(entries, key=lambda e: -means[e])
    assert {e: row[1] for e, row in shown.items()} == {e: half_up(means[e], places) for e in means}
    honest = stats.studentized_range.ppf(0.95, len(entries), df) * sed / 2**0.5
    assert "TUKEY'S H.S.D. 5%" in listing
    assert part(listing, "TO COMPARE")["entry"] == [
        f"{x:.{n}f}" for x, n in ((sed, places), (df, 0), (honest, places))
    ]


def test_a_mean_just_under_a_tie_is_not_rounded_twice():
    rows = [("a", "1.24499999999999999"), ("a", "1.245"), ("b", "2.1"), ("b", "2.39")]
    listing = brief(lsqrs("MODEL y = g\nMEANS g", rows, "gy"), "DECIMALS=2")
    assert [row[1] for row in part(listing, "MEANS").values()] == ["2.25", "1.24"]


@pytest.mark.parametrize("power", [-30, -12, -6, 0, 6, 14, 30])
def test_any_scale_tells_the_means_apart(power):
    rows = [(b, e, f"{y}E{power}") for b, e, y in trial(lambda e: e)]
    shown = part(brief(lsqrs("MODEL y = block + entry\nMEANS entry", rows)), "MEANS")
    for entry, row in shown.items():
        true = mean(float(y) for _, e, y in rows if e == entry)
        assert float(row[1]) == pytest.approx(true, rel=2e-5)


def test_many_entries_with_lost_plots_get_the_least_average_and_greatest():
    deck = lsqrs(
        "MODEL y = block + entry\nMEANS entry COMPARE=LSD\n{}", trial(abs, 40, lost=(1, 42))
    )
    pairs = batchstat.run(deck.format("PRINT PAIRS")).problems[0].table("pairs")
    errors, sizes = pairs.column("se"), pairs.column("lsd")
    average = mean(error**2 for error in errors) ** 0.5
    lines = part(brief(deck.format("")), "TO COMPARE")
    assert [row[0] for row in lines.values()] == [
        f"{x:.3f}" for x in (min(errors), average, max(errors))
    ]
    assert lines["entry, GREATEST"][2] == f"{max(sizes):.3f}"


@pytest.mark.parametrize("method", ["BONFERRONI", "SIDAK", "SCHEFFE", "DUNCAN", "SNK", "HOLM"])
def test_a_critical_difference_is_that_of_its_method(method):
    deck = lsqrs(f"MODEL y = block + entry\nMEANS entry COMPARE={method} ALPHA=.01", trial(abs, 6))
    sizes = batchstat.run(deck).problems[0].table("pairs").column("lsd")
    listing = brief(deck)
    assert f"{method.replace('SNK', 'S.N.K.')} 1%" in listing
    expected = dict.fromkeys(f"{x:.3f}" for x in (min(sizes), max(sizes)))
    assert part(listing, "TO COMPARE")["entry"][2:] == list(expected)


def test_means_are_percentages_of_a_control():
    rows = trial(lambda e: 5 * e)
    statements = "MODEL y = block + entry\nMEANS entry COMPARE=DUNNETT CONTROL=e01"
    shown = part(brief(lsqrs(statements, rows)), "MEANS")
    totals = {e: sum(Fraction(y) for _, own, y in rows if own == e) for e in shown}
    for entry, row in shown.items():
        assert row[2] == half_up(100 * totals[entry] / totals["e01"], 1)
    assert [row[-1] for row in shown.values()] == ["*", "*", "CONTROL", "*"]


@pytest.mark.parametrize(
    ("levels", "statement"),
    [
        ("0 10 20", "CLASS g"),
        ("low medium high", ""),
        ("Jan Feb Mar", ""),
        ("c b a", "LEVELS g c b a"),
    ],
)
def test_ordered_levels_keep_their_order(levels, statement):
    rows = [(g, at + noise) for at, g in enumerate(levels.split()) for noise in (0.1, 0.3)]
    listing = brief(lsqrs(f"{statement}\nMODEL y = g\nMEANS g", rows, "gy"))
    assert list(part(listing, "MEANS")) == levels.split()


def factorial(effect, statements="MODEL y = a * b"):
    generator = random.Random(3)
    cells = product((-1, 1), (-1, 1), range(4))
    rows = [
        (f"a{a}", f"b{b}", a, f"{effect(a, b) + generator.gauss(9, 1):.2f}") for a, b, _ in cells
    ]
    return findings(brief(lsqrs(statements, rows, "abxy")))


def test_an_interaction_comes_before_its_main_effects():
    said = factorial(lambda a, b: 3 * a + 3 * a * b)
    assert said.index("INTERACTION a:b") < said.index("ON AVERAGE, a HAS AN EFFECT")
    assert "FOR b, THERE IS NO EVIDENCE OF AN EFFECT ON AVERAGE" in said


def test_a_large_p_value_is_not_read_as_no_effect():
    said = factorial(lambda a, b: 0)
    assert said.endswith("THERE IS NO EVIDENCE OF AN EFFECT FOR a, b OR a:b.")


def test_a_term_that_is_tested_at_zero_has_no_finding():
    said = factorial(lambda a, b: 3 * b + 3 * a * b, "MODEL y = b * x")
    assert "b IS NOT JUDGED APART" in said
    assert "b HAS" not in said


def test_without_error_nothing_is_claimed():
    said = findings(brief(lsqrs("MODEL y = g", [("a", 1), ("b", 9)], "gy")))
    assert said.endswith("NO TERM CAN BE TESTED.")


@pytest.mark.parametrize(
    ("program", "statements"),
    [
        ("LSQRS", "MODEL y = block + entry"),
        ("LSQRS", "MODEL y = entry\nBLOCK block"),
        ("LSQRS", "MODEL y = block\nRANDOM entry"),
        ("LSQRS", "LET w = 2\nMODEL y = block + entry\nWEIGHT w"),
        ("MLREG", "MODEL y = block + entry"),
        ("NOVAN", "RESPONSE y\nFACTORS entry\nREPLICATE block"),
        ("CONFOUND", "RESPONSE y\nTREATMENT entry\nBLOCK block"),
    ],
)
def test_a_mistyped_value_is_named(program, statements):
    rows = trial(abs, 8)
    deck = inline(program, statements, "{}")
    assert "LARGE RESIDUALS" not in brief(deck.format(csv_text(("block", "entry", "y"), rows)))
    rows[10] = (*rows[10][:2], "65.0")
    shown = part(brief(deck.format(csv_text(("block", "entry", "y"), rows))), "ROWS WITH LARGE")
    assert list(shown) == ["ROW 11"]


def test_print_brings_back_a_table_by_its_name():
    deck = lsqrs("MODEL y = block + entry\nMEANS entry COMPARE=LSD\n{}", trial(abs))
    titles = ("PARAMETERS FOR y", "DIFFERENCES BETWEEN", "LEVELS OF THE", "LACK OF FIT FOR y")
    assert not any(title in brief(deck.format("")) for title in titles)
    listing = brief(deck.format("PRINT parameters PAIRS Levels lack_of_fit blups"))
    assert all(title in listing for title in titles)
    assert "NO TABLE blups" in listing
    assert "parameters" in rejection(BRIEF + deck.format("PRINT paramters"))
    assert (
        batchstat.run(deck.format("PRINT levels")).listing == batchstat.run(deck.format("")).listing
    )


@pytest.mark.parametrize("option", ["STYLE=SHORT", "DECIMALS=-1", "DECIMALS=two"])
def test_a_bad_option_is_named(option):
    assert option.partition("=")[0] in rejection(
        f"$OPTION {option}\n" + lsqrs("MODEL y = entry", trial(abs))
    )


def test_a_screen_of_57_columns_takes_three_pages():
    generator, names = random.Random(5), [f"x{at}" for at in range(57)]
    rows = [[generator.randrange(4) for _ in names] for _ in range(600)]
    rows = [[*row, f"{3 * row[7] + generator.gauss(0, 1):.2f}"] for row in rows]
    listing = brief(inline("SCREEN", "RESPONSE y", csv_text([*names, "y"], rows)))
    assert listing.count("\f") < 3
    assert re.match(r"y x7 RANKS FIRST, AND ALONE EXPLAINS 9\d\.\d%", findings(listing))


def test_pool10_leads_with_the_sorted_effects():
    listing = brief(f"$INCLUDE {DECKS / 'pool10-blocks.deck'}\n")
    assert [own.title.split()[0] for own in read_listing(listing)[0].parts[1:3]] == [
        "FINDINGS",
        "EFFECTS",
    ]
    sizes = [abs(float(row[0])) for row in part(listing, "EFFECTS").values()][:-1]
    assert sizes == sorted(sizes, reverse=True)
    assert findings(listing).index("temp:force") < findings(listing).index("AVERAGE EFFECTS")


def differences(folder, old, new, *options):
    for name, listing in (("old.lst", old), ("new.lst", new)):
        (folder / name).write_text(listing, "utf-8")
    return invoke("diff", "old.lst", "new.lst", *options)


def test_diff_names_the_cells_of_a_brief_listing_even_where_rows_move(folder):
    rows = trial(lambda e: 2 * e)
    statements = "MODEL y = entry\nBLOCK block\nMEANS entry COMPARE=TUKEY"
    old = brief(lsqrs(statements, rows))
    moved = [
        (b, e, f"{float(y) + 9 * (e == 'e00') + (b == 'b1' and e == 'e02'):.1f}")
        for b, e, y in rows
    ]
    said = differences(folder, old, brief(lsqrs(statements, moved))).stdout
    assert not re.search("added|removed", said)
    for place in ("e00, MEAN: ", "PLOTS ERROR, MEAN SQUARE: ", "TO COMPARE\n    entry, S.E.D.: "):
        assert place in said


def test_diff_names_a_finding_and_forgives_a_figure_in_it(folder):
    rows = trial(lambda e: e / 2)
    old = brief(lsqrs("MODEL y = block + entry", rows))
    new = brief(
        lsqrs(
            "MODEL y = block + entry", [*rows[:-1], (*rows[-1][:2], f"{float(rows[-1][2]) + 0.02}")]
        )
    )
    assert "FINDINGS FOR y, AT 0.05\n" in differences(folder, old, new).stdout
    assert differences(folder, old, new, "--rtol", "0.1", "--atol", "0.01").exit_code == 0


def test_unreplicated_entries_do_not_make_the_checks_outliers():
    named = 0
    for seed in range(20):
        generator = random.Random(seed)
        plots = [(b, e) for b in range(5) for e in [*"ABC", *(f"n{b}{at}" for at in range(8))]]
        rows = [(f"b{b}", e, f"{generator.gauss(9, 1):.2f}") for b, e in plots]
        named += "LARGE RESIDUALS" in brief(lsqrs("MODEL y = block + entry", rows))
    assert named <= 4


def test_a_far_row_is_judged_by_its_own_leverage():
    rows = [(x, f"{x + (-1) ** x / 10}") for x in range(12)] + [(60, 55)]
    deck = inline("MLREG", "MODEL y = x\nPRINT INFLUENCE", csv_text("xy", rows))
    influence = batchstat.run(deck).problems[0].table("influence")
    assert abs(influence.column("studentised")[-1]) > stats.t.isf(0.05 / 13, 10)
    assert list(part(brief(deck), "ROWS WITH LARGE")) == ["ROW 13"]


@pytest.mark.parametrize("response", ["1/y", "log(y)", "(y - 40)"])
def test_a_transformed_mean_is_no_percentage_of_the_control(response):
    statements = f"MODEL {response} = block + entry\nMEANS entry COMPARE=DUNNETT CONTROL=e01"
    listing = brief(lsqrs(f"{statements}\nPRINT means", trial(abs)))
    assert "% OF CONTROL" not in listing
    assert "FROM THE CONTROL: DUNNETT'S" in listing


@needs_data
def test_a_split_split_plot_has_a_line_for_each_kind_of_pair():
    deck = f'$EXEC LSQRS DATA="{FIELD / "gomez.splitsplit.txt"}"\nCLASS nitro\n'
    deck += "MODEL yield = nitro * management * gen\nBLOCK rep / nitro / management\n"
    listing = brief(deck + "MEANS nitro:management:gen nitro:gen\n")
    lines = {label: row[0] for label, row in part(listing, "TO COMPARE").items()}
    a, b, c = 0.5564, 0.2618, 0.4955  # Gomez and Gomez's three error mean squares
    assert lines["gen AT ONE nitro:management"] == f"{(2 * c / 3) ** 0.5:.3f}"
    assert lines["OTHER management:gen AT ONE nitro"] == f"{(2 * (2 * c + b) / 9) ** 0.5:.3f}"
    assert (
        lines["OTHER CELLS OF nitro:management:gen"]
        == f"{(2 * (6 * c + 2 * b + a) / 27) ** 0.5:.3f}"
    )


def test_the_findings_speak_of_lack_of_fit_and_of_a_second_error():
    rows = [(x, x * x + noise) for x in range(5) for noise in (0, 0.1)]
    for program in ("MLREG", "LSQRS"):
        deck = inline(program, "MODEL y = x\nPRINT LACKOFFIT", csv_text("xy", rows))
        assert "THE MODEL MISSES THE DATA" in findings(brief(deck))
    said = factorial(lambda a, b: 3 * a * b, "MODEL y = a * b\nMEANS a ERROR=a:b")
    assert "INTERACTION a:b" in said
    assert "ITS MEANS ARE COMPARED BY a:b" in said


def test_an_error_that_is_likely_too_small_is_said_to_be():
    assert "LIKELY TO BE TOO SMALL" in brief(f"$INCLUDE {DECKS / 'pool10-table.deck'}\n")


def test_the_caller_s_decimal_context_does_not_move_the_rounding():
    deck = in_brief(DECKS / "curvln-calibrate.deck") + f"$INCLUDE {DECKS / 'lsqrs-random.deck'}\n"
    expected = brief(deck)
    with localcontext(Context(prec=1, rounding=ROUND_UP, traps=[Inexact])):
        assert brief(deck) == expected


def test_units_that_are_nested_as_fixed_effects_are_pointed_out():
    rows = [(f"f{t % 2}", f"t{t}", t * t % 7 + fish / 10) for t in range(6) for fish in range(3)]
    rows = [(feed, tank, f"{y + (feed == 'f1'):.1f}") for feed, tank, y in rows]

    def listing(statements):
        return brief(lsqrs(statements, rows, ("feed", "tank", "y")))

    assert "feed:tank ARE THE REPLICATES OF feed" in findings(listing("MODEL y = feed/tank"))
    for statements in (
        "MODEL y = feed/tank\nTEST feed ERROR=feed:tank",
        "MODEL y = feed\nBLOCK tank",
    ):
        assert findings(listing(statements)).endswith("NO EVIDENCE OF AN EFFECT FOR feed.")
    assert "REPLICATES" not in factorial(lambda a, b: 3 * a + 3 * b)
    variation = 100 * 0.1 / mean(float(y) for *_, y in rows)
    assert (
        part(listing("MODEL y = feed\nBLOCK tank"), "ANALYSIS")["PLOTS"][-1] == f"{variation:.1f}"
    )


def test_the_golden_s_differences_follow_from_r_s_mean_squares():
    listing = (ROOT / "tests/golden/brief.lst").read_text("utf-8")
    whole, sub = 42.4142, 3.39824  # from aov, on 6 and 18 d.f.
    water, cells = (whole / 6) ** 0.5, ((whole + 2 * sub) / 6) ** 0.5
    df = (whole + 2 * sub) ** 2 / (whole**2 / 6 + (2 * sub) ** 2 / 18)
    ranges = [stats.studentized_range.ppf(0.95, k, 6) * water / 2**0.5 for k in (2, 3)]
    lines = part(listing, "TO COMPARE")
    assert lines["water"] == [f"{water:.3f}", "6", *(f"{x:.3f}" for x in ranges)]
    assert lines["variety WITH THE CONTROL"][0] == f"{(sub / 6) ** 0.5:.3f}"
    assert lines["water AT ONE variety"] == [
        f"{cells:.3f}",
        f"{df:.1f}",
        f"{stats.t.isf(0.025, df) * cells:.3f}",
    ]


def test_the_golden_s_one_sided_dunnett_test_follows_from_the_bivariate_t():
    listing = (ROOT / "tests/golden/brief.lst").read_text("utf-8")
    sed, df = (3.39824 / 6) ** 0.5, 18  # from aov

    def tail(t):
        """Given the first t, the second is a t on one more degree of freedom."""

        def both_below(first):
            scale = (0.75 * (df + first**2) / (df + 1)) ** 0.5
            return stats.t.pdf(first, df) * stats.t.cdf((t - first / 2) / scale, df + 1)

        return 1 - integrate.quad(both_below, -float("inf"), t)[0]

    critical = optimize.brentq(lambda t: tail(t) - 0.05, 1, 3)
    assert part(listing, "TO COMPARE")["variety WITH THE CONTROL"][-1] == f"{critical * sed:.3f}"
    means = part(listing, "MEANS OF yield FOR variety")
    for level, total in (("Late", 583.1), ("Early", 556.9)):
        assert means[level][1] == f"{total / 12:.3f}"
        assert means[level][3] == f"{tail((total - 542.8) / 12 / sed):.4f}"
