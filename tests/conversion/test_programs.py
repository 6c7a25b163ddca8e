"""What each program's cards become, and what is said where statements cannot follow them."""

import random
from fractions import Fraction
from pathlib import Path

import card_decks
import pytest
from card_decks import data_cards, polynomial_tensor, tensor_cards
from converted import assert_same_figures, converted
from support import DECKS, by_first_column, invoke

import batchstat
from batchstat.conversion.data_files import number_text
from batchstat.formats.numbers import number

pytestmark = pytest.mark.usefixtures("folder")


def step(call, *cards):
    return "".join(f"{card}\n" for card in [f"$EXEC {call}", *cards])


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def line(constant=("1.",) * 4, names="CONST X", scale=0):
    columns = (["2.1", "3.9", "6.2", "7.8"], constant, ["1.", "2.", "3.", "4."])
    return step("MLREG", f"    2    4{scale:5} A LINE", names, *(data_cards(c)[0] for c in columns))


def test_mlreg_gets_a_constant_of_its_own_and_its_power_of_ten_applied():
    conversion = converted(line(scale=-2))
    assert conversion.statements == [
        "$EXEC MLREG DATA=old-1.csv",
        "TITLE A LINE",
        "MODEL Y = X",
        "PRINT FITTED INVERSE",
    ]
    assert conversion.table() == "Y,X\n0.021,1\n0.039,2\n0.062,3\n0.078,4\n"
    assert conversion.stderr == ""
    assert "Check" not in conversion.comments


@pytest.mark.parametrize("value", [2.5, -4])
def test_a_constant_that_is_not_one(value):
    conversion = converted(line([value] * 4))
    assert conversion.says(f"its coefficient is {value} times the old one")
    old, new = (run.problems[0].table("coefficients") for run in assert_same_figures(conversion))
    assert new.column("estimate") == pytest.approx([0.15, 1.94])
    assert old.column("estimate") == pytest.approx([0.15 / value, 1.94])


@pytest.mark.parametrize("first", [[1, 1, 1, 2], [0, 0, 0, 0]])
def test_a_first_column_that_is_no_constant(first):
    conversion = converted(line(first))
    assert "MODEL Y = CONST + X - 1" in conversion.statements
    assert_same_figures(conversion)


def test_a_row_whose_constant_is_missing_stays_out():
    old, new = (batchstat.run(deck).problems[0] for deck in converted(line([1, "NA", 1, 1]))[:2])
    assert new.table("fitted").rows == old.table("fitted").rows
    assert new.table("fitted").column("row") == [1, 3, 4]


@pytest.mark.parametrize("start", range(0, len(card_decks.MLREG_NAMES), 9))
def test_awkward_names_of_mlreg_survive(start):
    names = ["ONE", *card_decks.MLREG_NAMES[start : start + 9], "“q”", "Ab", "aB"]
    cards = card_decks.mlreg_problem(random.Random(1), names[:12])
    old, new = assert_same_figures(converted(step("MLREG", *cards)))
    terms = [run.problems[0].table("coefficients").column("term")[1:] for run in (old, new)]
    assert terms[0] == terms[1]
    assert len(terms[0]) == 11


def test_names_that_differ_only_in_their_blanks():
    cards = card_decks.mlreg_problem(random.Random(1), ["ONE", "A  B", "A B"])
    conversion = converted(step("MLREG", *cards))
    assert conversion.says("That column is now A B(2)")
    assert_same_figures(conversion)


@pytest.mark.parametrize("start", range(len(card_decks.LSQRS_NAMES) // 2))
def test_awkward_names_of_lsqrs_survive(start):
    names = (card_decks.LSQRS_NAMES * 2)[2 * start : 2 * start + 5]
    cards = card_decks.lsqrs_problem(random.Random(0), names)
    cards[2:5] = ["RHM,5,4.", "DISCRETE,1-1-9,2-0-9.", "MODEL,Y=U+1+2+1*2+3+3*3.", "OUTPUT,MEANS"]
    old, new = (run.problems[0] for run in assert_same_figures(converted(step("LSQRS", *cards))))
    for response in names[3:]:
        assert new.table("anova", response).rows == old.table("anova", response).rows


def lsqrs(*parameters, records=("1 102", "1  98", "2 131", "2 125", "3 104", "3 110"), form="I1"):
    opening = ["TITLE,DIETS", "DATA,2.", "LABEL(1)=DIET,GAIN", "RHM,2.", "MODEL,Y=U+1."]
    return step("LSQRS", *opening, *parameters, "END", f"FORMAT({form},F4.1)", *records)


def test_implied_decimals_are_applied():
    conversion = converted(lsqrs("DISCRETE,1-1-3.", "OUTPUT,MEANS,TESTS,PLOT"))
    assert conversion.table() == "DIET,GAIN\n1,10.2\n1,9.8\n2,13.1\n2,12.5\n3,10.4\n3,11.0\n"
    assert conversion.statements[2:] == ["CLASS DIET", "MODEL GAIN = DIET", "MEANS DIET", "PLOT"]
    assert not conversion.says("MRT")


def test_records_out_of_range_stay_in_the_table_and_out_of_the_analysis():
    conversion = converted(lsqrs("DISCRETE,1-1-2."))
    assert "WHERE DIET >= 1 AND DIET <= 2" in conversion.statements
    assert conversion.table().endswith("3,11.0\n")
    _, new = assert_same_figures(conversion)
    assert new.problems[0].table("rows").column("used") == [4]


def test_an_mrt_card_whose_effect_is_not_significant():
    conversion = converted(lsqrs("DISCRETE,1-1-3.", "MRT,TUKEY,0.0001"))
    assert conversion.says("only if their F is significant")
    old, new = assert_same_figures(conversion)
    assert ["pairs" in [table.name for table in run.tables] for run in (old, new)] == [False, True]


def test_levels_in_words_stay_text_in_the_table_and_whole_in_the_listing():
    levels = ["=A1 ", "+x  ", "a,b ", 'q"  ', "it's"]
    records = [f"{level}{100 + 7 * n % 13:4}" for n, level in enumerate(levels * 2)]
    conversion = converted(lsqrs(records=records, form="A4"))
    assert conversion.table().startswith('DIET,GAIN\n\'=A1,10.0\n\'+x,10.7\n"a,b",10.1\n"q""",')
    old, new = (run.problems[0].table("levels") for run in assert_same_figures(conversion))
    assert new.rows == old.rows
    assert "=A1" in new.column("level")


def test_the_hint_for_dunnetts_test_can_be_followed():
    deck = lsqrs("DISCRETE,1-1-3.", "MRT,DUNNETT,0.05")
    Path("old.deck").write_text(deck)
    hint = "change COMPARE=LSD to COMPARE=DUNNETT CONTROL=level"
    assert hint in invoke("convert", "old.deck", "-o", "new").stderr
    conversion = converted(deck.replace("DUNNETT", "LSD"))
    edit(conversion.new, "COMPARE=LSD", "COMPARE=DUNNETT CONTROL=1")
    assert batchstat.run(conversion.new).problems[0].table("pairs").column("other") == ["1", "1"]


def test_curvln_writes_the_data_that_a_problem_keeps_with_their_power_of_ten():
    conversion = converted(DECKS / "curvln-five.deck")
    first, same_x, same_y = (conversion.table(n).splitlines()[1] for n in (1, 2, 3))
    assert (first, same_x, same_y) == ("0.003002,2.7993", "0.003002,2.8195", "0.003007,2.8195")
    assert conversion.says("in the units that were punched")
    assert conversion.says("cannot punch the polynomials on unit 7")
    assert not conversion.says("needs a response")


def test_curvln_with_no_y():
    conversion = converted(step("CURVLN", " 111          2  3", " ONLY X", "     0     1    10"))
    assert conversion.says("needs a response")
    assert not conversion.says("punch the polynomials")
    assert_same_figures(conversion)


def factorial(tensor, levels):
    points = 4 * abs(levels)
    data = data_cards(card_decks.measured(random.Random(3), points))
    return step("NOVAN", *tensor, "0", f"    2{points:5}    0", f"       2   2{levels:4}", *data)


def column(conversion, name):
    header, *rows = (row.split(",") for row in conversion.table().splitlines())
    return list(dict.fromkeys(row[header.index(name)] for row in rows))


@pytest.mark.parametrize(
    ("points", "levels"),
    [((5, 7, 25), "0 1 10"), ((0, 10, 1, 4), "0 10 1 4"), ((2, 4, 6), "1 2 3")],
)
def test_a_tensor_of_polynomials_becomes_the_spacing_of_the_levels(points, levels):
    conversion = converted(factorial(polynomial_tensor(points), -len(points)))
    assert column(conversion, "X2") == levels.split()
    assert conversion.stderr == ""
    assert_same_figures(conversion)


def test_a_tensor_with_other_signs():
    conversion = converted(factorial(tensor_cards([[-1, 0, 1], [-1, 2, -1]]), -3))
    assert conversion.says("other signs")
    old, new = (run.problems[0].table("components") for run in assert_same_figures(conversion))
    assert new.column("ss") == old.column("ss")
    assert new.column("estimate")[:2] == [old.column("estimate")[0], -old.column("estimate")[1]]


@pytest.mark.parametrize("levels", [3, -3])
def test_a_tensor_that_is_no_set_of_polynomials(levels):
    conversion = converted(factorial(tensor_cards([[2, -1, -1], [0, 1, -1]]), levels))
    assert conversion.says("These were 2 -1 -1 / 0 1 -1.")
    assert conversion.says("X2 is now tested whole") == (levels < 0)
    old, new = (run.problems[0].table("anova") for run in assert_same_figures(conversion))
    parts = [row["ss"] for source, row in by_first_column(old).items() if source.startswith("X2")]
    assert by_first_column(new)["X2"]["ss"] == pytest.approx(sum(parts))


def test_contrasts_beyond_the_third_come_out_of_the_residual():
    helmert = [[*[0] * k, 4 - k, *[-1] * (4 - k)] for k in range(4)]
    conversion = converted(factorial(tensor_cards(helmert), -5))
    assert conversion.says("none of it goes to the residual")
    assert "Some figures CHANGE in 1 problem" in conversion.stdout
    old, new = (
        by_first_column(batchstat.run(d).problems[0].table("anova")) for d in conversion[:2]
    )
    assert (old["RESIDUAL"]["df"], new["RESIDUAL"]["df"]) == (11, 9)


def test_a_spacing_that_is_known_only_to_the_digits_punched():
    conversion = converted(factorial(polynomial_tensor([0, 2**0.5, 2.718281828, 7.1234567]), -4))
    assert conversion.says("to about seven digits only")
    assert "to 4 digits or more" in conversion.stdout
    assert list(map(float, column(conversion, "X2"))) == pytest.approx(
        [0, 2**0.5 / 7.1234567, 2.718281828 / 7.1234567, 1], abs=1e-7
    )
    old, new = (batchstat.run(deck).problems[0].table("anova") for deck in conversion[:2])
    assert new.column("ss") == pytest.approx(old.column("ss"), rel=1e-5)


def test_the_hint_for_two_tensors_of_one_order_can_be_followed():
    first, second = polynomial_tensor([0, 1, 10]), polynomial_tensor([0, 3, 4])
    y = card_decks.measured(random.Random(3), 18)
    cards = ["0", "    2   18    0", "       2  -3  -3", *data_cards(y)]
    Path("old.deck").write_text(step("NOVAN", *first, *second, *cards))
    assert "put each factor's true levels" in invoke("convert", "old.deck", "-o", "new").stderr
    conversion = converted(step("NOVAN", *first, *cards))
    rows = [row.split(",") for row in conversion.table().splitlines()]
    for row in rows[1:]:
        row[2] = {"0": "0", "1": "3", "10": "4"}[row[2]]
    Path("new/old-1.csv").write_text("\n".join(map(",".join, rows)))
    anova = by_first_column(batchstat.run(conversion.new).problems[0].table("anova"))
    linear = sum(Fraction(v) * c for v, c in zip(y, [-7, 2, 5] * 6, strict=True))
    assert anova["X2[LINEAR]"]["ss"] == pytest.approx(linear**2 / (6 * 78))


def pooling(*strategies, lost=None, call="POOL10"):
    points = [f"P{run:<11}{(run * 37) % 23 + 9 * (run & 1):6}" for run in range(17)]
    if lost is not None:
        points[lost] = f"{'LOST':12}    NA"
    return step(call, "A TITLE", "10", *points, *strategies)


def test_pool10_keeps_its_labels_and_its_option():
    conversion = converted(pooling("    1    9    7 3.00 0.85", call="POOL10 LEGACY=YES"))
    assert conversion.statements == [
        "$EXEC POOL10 DATA=old-1.csv LEGACY=YES",
        "TITLE A TITLE",
        "RESPONSE Y1",
        "FACTORS X1 X2 X3 X4",
        "STRATEGY MP=1 RF=3 ALPHAF=0.5 ALPHAU=0.1 RETA=0.85",
    ]
    assert conversion.table().startswith("LABEL,X1,X2,X3,X4,Y1\nP0,-1,-1,-1,-1,0\n")
    assert_same_figures(conversion)


@pytest.mark.parametrize("lost", [5, 16])
def test_pool10_with_a_point_that_has_no_reading(lost):
    conversion = converted(pooling(lost=lost))
    old, new = (batchstat.run(deck).problems[0] for deck in conversion[:2])
    assert new.table("coefficients").rows == old.table("coefficients").rows


OBSERVATIONS = [f"5 {n} {1 + n % 2}{1 + n % 3}00000000 0 0 {n * n % 17} 0" for n in range(1, 14)]


@pytest.mark.parametrize(("divisor", "first"), [(8, "0.125"), (100, "0.01"), (3, "1")])
def test_screen_divides_exactly_where_it_can(divisor, first):
    conversion = converted(step("SCREEN", f"5 2 13 2 {divisor} 1 1 2 2 2", *OBSERVATIONS))
    assert conversion.table().splitlines()[:2] == ["TOTAL,F1,F2,X", f"1,2,2,{first}"]
    assert conversion.says("decimals that do not end") == (divisor == 3)
    assert not conversion.says("ALLEN")
    old, new = (batchstat.run(deck).problems[0].table("cells") for deck in conversion[:2])
    assert new.column("variance") == pytest.approx(old.column("variance"), rel=1e-14)


def test_the_remarks_of_screen_become_comments():
    problem = ["5 2 13 2 1 1 1 2 2 2 * on the card", *OBSERVATIONS]
    conversion = converted(step("SCREEN", "* first", *problem, "5 * second", *problem, "* last"))
    lines = [line for line in conversion.text.splitlines()[1:] if line.startswith("$")]
    assert [line.split()[1] for line in lines] == [
        *("first", "on", "SCREEN", "second", "on", "last", "SCREEN")
    ]


def test_screen_resumes_from_the_reels_of_an_earlier_run(folder):
    mounts = "$TAPE 1 FILE=obs.tap\n$TAPE 2 FILE=sums.tap\n"
    stopped = mounts + step("SCREEN", "5 2 13 2 10 1 1 2 2 1", *OBSERVATIONS)
    conversion = converted(stopped, folder=Path("first"))
    assert conversion.says("ALLEN stops this problem after 1 pass")
    assert conversion.says("observations and sums on units 1 and 2")
    assert not list(folder.glob("**/*.tap"))
    assert batchstat.run(stopped).status == 0
    reels = {reel: reel.read_bytes() for reel in folder.glob("*.tap")}
    conversion = converted(mounts + step("SCREEN RESUME=YES", "5 2 13 2 10 1 1 2 2 2"))
    assert {reel: reel.read_bytes() for reel in folder.glob("*.tap")} == reels
    assert conversion.says("cannot resume")
    assert_same_figures(conversion)


TRIAL = (DECKS / "confound-two.deck").read_text("utf-8")


@pytest.mark.parametrize("is_mounted", [False, True])
def test_a_copy_on_unit_4_is_missed_only_if_a_reel_is_there(is_mounted, folder):
    conversion = converted("$TAPE 4 FILE=copy.tap\n" * is_mounted + TRIAL)
    assert conversion.says("cannot copy the listing to the reel on unit 4") == is_mounted
    assert not (folder / "copy.tap").exists()


@pytest.mark.parametrize("effect", ["111", "110"], ids=["always the same", "partial"])
def test_the_hint_for_a_lost_plot_can_be_followed(effect):
    cards = ["PARAM02 30008040202CS010"]
    for replicate, confounded in enumerate(["111", effect], 1):
        cards.append(f"REPCON {replicate} {confounded}")
        treatments = sorted(range(8), key=lambda t: (t & int(confounded, 2)).bit_count() % 2)
        for at, t in enumerate(treatments):
            cards.append(
                f"0{replicate}0{at // 4 + 1}0{at % 4 + 1}{(at * t + replicate) % 11:7}{t:03b}"
            )
    *others, plot = cards
    Path("old.deck").write_text(step("CONFOUND", *others, plot[:6] + " " * 7 + plot[13:]))
    assert "comment on lost plots" in invoke("convert", "old.deck", "-o", "new").stderr
    conversion = converted(step("CONFOUND", *others, plot[:6] + "0" * 7 + plot[13:]))
    Path("new/old-1.csv").write_text(conversion.table().rpartition(",")[0] + ",\n")
    advice = conversion.comments.partition("If a plot is lost, ")[2]
    if effect == "110":
        assert advice == "write TREATMENT COMBINATION in place of FACTORS."
        edit(conversion.new, "FACTORS A B C", "TREATMENT COMBINATION")
    else:
        statements = advice.removeprefix("call LSQRS, and give it only ")[:-1].split(" and ")
        conversion.new.write_text(step("LSQRS DATA=old-1.csv", *statements))
    (problem,) = batchstat.run(conversion.new).problems
    assert problem.table("rows").column("dropped") == [1]


def test_numbers_are_written_exactly():
    rng = random.Random(0)
    for _ in range(500):
        whole = rng.randint(-999, 999) * 10 ** rng.choice([0, 0, 3, 60])
        power = rng.choice([0, -1, -3, 2, 9, 10, -20, -21, -40, 40, 329, -335])
        assert number(number_text(whole, power)) == whole * Fraction(10) ** power
    spellings = [number_text(*pair) for pair in [(-5, -3), (120, -1), (3, 2), (1250, -43), (0, 40)]]
    assert spellings == ["-0.005", "12.0", "300", "1.25E-40", "0"]
