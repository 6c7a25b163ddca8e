"""The 1964 cards, and each of their checks."""

import random

import pytest
from confound_plans import factorial_deck, factorial_rows, lines
from support import DECKS, rejection, solved

import batchstat

CUBED, SQUARED = (
    (DECKS / f"confound-{name}.cards").read_text().replace("TS", "CS", 1).splitlines()
    for name in ("cubed", "squared")
)
FORMAT = "FORMAT0204061503" + "1142"


def deck(*cards):
    return "\n".join(["$EXEC CONFOUND", *cards, ""])


def punched(cards, index, column, text):
    card = cards[index].ljust(column - 1)
    return [
        *cards[:index],
        card[: column - 1] + text + card[column - 1 + len(text) :],
        *cards[index + 1 :],
    ]


def figures(text):
    return [(table.name, table.rows) for table in solved(text).tables]


def free(format_card=FORMAT):
    """The two-cubed sample with its response in columns 8-11 and its treatment in 13-15."""
    data = [c if "?" in c else f"{c[:6]} {c[9:13]} {c[13:]}" for c in CUBED[1:]]
    return [CUBED[0].replace("CS", "CN"), format_card, *data]


def cards_of(p, n, rows, repcons):
    reps = len(repcons)
    blocks = len({row[1] for row in rows}) // reps
    size, width = p**n // blocks, 1 + (p > 9)
    cards = [f"PARAM{p:2}{n:2}{p**n:4}{size:2}{blocks:2}{reps:2}CS 11"]
    for place, (rep, _, *levels, y) in enumerate(sorted(rows)):
        block, plot = divmod(place % p**n, size)
        cards += [repcons[rep - 1]] * (block == plot == 0)
        treatment = "".join(f"{x:0{width}}" for x in levels)
        cards.append(f"{rep:02}{block + 1:02}{plot + 1:02}{y.replace('.', ''):>7}{treatment}")
    return cards


@pytest.mark.parametrize(
    ("p", "generators", "repcons"),
    [
        (11, [[(1, 10)], [(0, 1)]], ["01000?0110", "REPCON 2 B"]),
        (4, [[(1, 2)], [(1, 3)]], ["01000{12", "REPCON 2 A^2B"]),
        (3, [[], []], ["01000&", "REPCON 2"]),
    ],
)
def test_cards_and_statements_give_the_same_figures(p, generators, repcons):
    rows = factorial_rows(p, 2, generators, random.Random(p))
    cards, table = solved(deck(*cards_of(p, 2, rows, repcons))), solved(factorial_deck(rows))
    for name in ("anova", "means", "variances"):
        assert cards.table(name).rows == table.table(name).rows
    assert [r[1:] for r in cards.table("effects").rows] == [
        r[1:] for r in table.table("effects").rows
    ]


def test_pseudo_factors_on_cards():
    rows = [(1, (a // 2 + b) % 2, a, b, f"{a * b}.0") for a in range(4) for b in range(4)]
    for repcon in ("01000?1001", "REPCON 1 A1B2"):
        problem = solved(deck(*cards_of(4, 2, rows, [repcon])))
        assert problem.table("replicates").column("confounded") == ["A1:B2"]
    assert "fit only the pseudo-factors" in rejection(deck(*cards_of(4, 2, rows, ["01000?11"])))


@pytest.mark.parametrize(
    "cards",
    [
        free(),
        free(FORMAT[:-1]),
        [CUBED[0], "repcon 1 abc, b, ca", *CUBED[2:]],
        punched(CUBED, 1, 7, "111010101 (B, AC AND ABC)"),
        [card.ljust(72) + f"DECK{number:04}" for number, card in enumerate(CUBED)],
        [line for card in CUBED for line in (card.lower() if "PARAM" not in card else card, "")],
        punched(CUBED, 2, 1, " 1 1 1   6.75"),
        punched(punched(CUBED, 2, 13, "E"), 7, 13, "E"),
    ],
)
def test_other_ways_to_punch_the_same_problem(cards):
    assert figures(deck(*cards)) == figures(deck(*CUBED))


def test_overpunched_signs():
    negated = [c[:12] + "}JKLMNOPQR"[int(c[12])] + c[13:] if c[2:6].isdigit() else c for c in CUBED]
    plain, problem = solved(deck(*CUBED)), solved(deck(*negated))
    assert problem.table("means").column("mean") == [
        -x for x in plain.table("means").column("mean")
    ]


def test_sixteen_responses():
    layout = "FORMAT0204060903" + "".join(f"{13 + 4 * n}4{n % 3}" for n in range(16))
    data = [c if "?" in c else c[:6] + c[13:] + c[9:13] * 16 for c in CUBED[1:]]
    problem = solved(deck(CUBED[0].replace("CS012", "CN16 "), layout, *data))
    means = [problem.table("summary", f"Y{n + 1}").rows[0][0] for n in range(16)]
    assert means == ([4889, 488.9, 48.89] * 6)[:16]


def test_decimals_that_disagree_are_warned_of():
    problem = solved(deck(*free(FORMAT[:-1] + "1")))
    assert "This card is followed" in problem.messages[0].text
    assert problem.table("summary").column("mean") == [488.9]


def test_blanks_are_zeros_on_request():
    zero, blank = (punched(CUBED, 3, 7, text) for text in ("0000000000", " " * 10))
    assert figures("$OPTION BLANK=ZERO\n" + deck(*blank)) == figures(deck(*zero))


@pytest.mark.parametrize(
    ("punch", "digit"), [*zip(" 1234567-JKLMNOP", [*range(8)] * 2, strict=True)]
)
def test_output_options(punch, digit):
    names = {table.name for table in solved(deck(*punched(CUBED, 0, 26, punch))).tables}
    dropped = [name not in names for name in ("components", "effects", "means")]
    assert dropped == [bool(digit & bit) for bit in (4, 2, 1)]
    assert "anova" in names


FAULTS = [
    (CUBED[1:], "CARD 1", "PARAM CARD ERROR: a problem must start with PARAM"),
    (punched(CUBED, 0, 6, "2X"), "COLUMNS 6-7", "PARAM CARD ERROR: P in columns 6-7"),
    (punched(CUBED, 0, 13, "9"), "COLUMNS 10-13", "PARAM CARD ERROR: T"),
    (punched(CUBED, 0, 15, "4"), "COLUMNS 14-17", "PARAM CARD ERROR: K times B"),
    (punched(CUBED, 0, 19, "0"), "COLUMNS 18-19", "PARAM CARD ERROR: R is 0"),
    (punched(CUBED, 0, 20, " "), "COLUMN 20", "PARAM CARD ERROR: column 20 is blank"),
    (punched(CUBED, 0, 22, "17"), "COLUMNS 22-23", "PARAM CARD ERROR: RESPONSES is 17"),
    (punched(CUBED, 0, 26, "8"), "COLUMN 26", "PARAM CARD ERROR: column 26 cannot hold '8'"),
    ([CUBED[0], FORMAT, *CUBED[1:]], "COLUMN 21", "but a FORMAT card follows"),
    (punched(CUBED, 0, 6, "06"), "COLUMNS 6-7", "P NOT PRIME"),
    (punched(CUBED, 0, 21, "N"), "COLUMN 21", "FORMAT CARD MISSING"),
    (punched(CUBED, 0, 22, "02"), "COLUMN 21", "FORMAT CARD MISSING"),
    (punched(free(), 1, 15, "04"), "COLUMNS 15-16", "FORMAT IS INCORRECT, ERROR TYPE 1"),
    (punched(free(), 1, 17, "13"), "CARD 2", "TYPE 3: the treatment in columns 13-15 overlaps"),
    (punched(free(), 1, 7, "01"), "COLUMNS 7-8", "TYPE 3: the replicate would start before"),
    (punched(free(), 0, 22, "02"), "COLUMNS 21-22", "TYPE 3: the PARAM card counts 2"),
    (punched(free(), 1, 19, "8"), "COLUMN 19", "FORMAT IS INCORRECT, ERROR TYPE 4"),
    (punched(free(), 1, 20, "5"), "COLUMN 20", "FORMAT IS INCORRECT, ERROR TYPE 5"),
    (punched(free(), 1, 9, "X"), "COLUMNS 9-10", "FORMAT IS INCORRECT: BLOCK"),
    (punched(CUBED, 2, 11, " "), "CARD 3, COLUMNS 7-13", "CARD IS INVALIDLY PUNCHED"),
    (punched(CUBED, 2, 13, "X"), "CARD 3, COLUMNS 7-13", "CARD IS INVALIDLY PUNCHED"),
    (punched(CUBED, 2, 7, " " * 7), "COLUMNS 7-13", "PUNCHED: the response in columns 7-13 has no"),
    (punched(CUBED, 2, 7, "     NA"), "COLUMNS 7-13", "has no value"),
    (punched(CUBED, 2, 4, "A"), "COLUMNS 3-4", "CARD IS INVALIDLY PUNCHED: the block"),
    (punched(CUBED, 2, 15, " "), "COLUMNS 14-16", "lacks a level"),
    (punched(CUBED, 2, 15, "2"), "COLUMNS 14-16", "has a level outside 0 to 1"),
    (punched(CUBED, 2, 7, "\t"), "COLUMN 7", "has a tab"),
    (punched(CUBED, 1, 6, " "), "CARD 2, COLUMN 6", "lacks the plus-zero"),
    (punched(CUBED, 1, 1, "X"), "COLUMNS 1-2", "the replicate on this REPCON card"),
    (punched(CUBED, 1, 8, "2"), "COLUMNS 7-9", "'020' in columns 7-9 is not an effect"),
    ([CUBED[0], "REPCON 1 B AD", *CUBED[2:]], "COLUMNS 12-13", "'AD' in columns 12-13 is not"),
    ([CUBED[0], *CUBED[2:]], "CARD 2, COLUMNS 1-6", "NO REPCON CARD"),
    (CUBED[:10], "CARD 10", "NO REPCON CARD"),
    ([*CUBED[:2], CUBED[3], CUBED[2], *CUBED[4:]], "CARD 3, COLUMNS 5-6", "SEQUENCE ERROR"),
    ([*CUBED[:9], *CUBED[10:]], "CARD 10", "SEQUENCE ERROR: this is a REPCON card"),
    ([*CUBED[:10], *CUBED[9:]], "CARD 11", "SEQUENCE ERROR: replicate 1 has more cards"),
    (punched(CUBED, 10, 2, "3"), "CARD 11, COLUMNS 1-2", "SEQUENCE ERROR"),
    (CUBED[:-1], "CARD 18", "SEQUENCE ERROR: the problem's cards end here"),
    ([*CUBED, CUBED[-1]], "CARD 20", "SEQUENCE ERROR: cards are left over"),
    (punched(CUBED, 4, 14, "101"), "CARD 5, COLUMNS 14-16", "already, at block 1, plot 1"),
    (punched(CUBED, 1, 7, "001110111"), "CARD 2", "C, AB and ABC, but they confound B, AC and ABC"),
    (punched(CUBED, 1, 13, "   "), "CARD 2", "punch it as 01000?010101111"),
    (punched(CUBED, 1, 16, "100"), "CARD 2", "must list 3 effects"),
    ([CUBED[0], "REPCON 1 A", *CUBED[2:]], "CARD 2", "punch it as REPCON 1 B AC ABC"),
    (punched(punched(CUBED, 2, 14, "100"), 4, 14, "101"), "COLUMNS 3-4", "not a regular"),
]


@pytest.mark.parametrize(("cards", "where", "words"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_each_fault_is_named_and_placed_and_the_next_problem_runs(cards, where, words):
    faulty, following = batchstat.run(deck(*cards, *SQUARED)).problems
    assert faulty.status == "rejected"
    assert where in faulty.messages[0].text
    assert words in faulty.messages[0].text
    assert lines(following)["TOTAL"] == (17, 90.245)


def test_an_archive_deck_is_recognised():
    assert solved("\n".join(CUBED)).program == "CONFOUND"


def test_damaged_cards_give_a_result_or_a_message():
    chance = random.Random(1)
    for _ in range(150):
        cards = chance.choice([CUBED, SQUARED, free()])
        index = chance.choice([0, 1, chance.randrange(len(cards))])
        cards = punched(cards, index, chance.randint(1, 26), chance.choice("0129 ?J-.,N\u00b2"))
        for problem in batchstat.run(deck(*cards)).problems:
            assert problem.tables or problem.messages
