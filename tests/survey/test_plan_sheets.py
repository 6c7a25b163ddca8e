"""For each of PLAN's sheets, filled in, shuffled and without its deck, `new` finds the plan."""

import random
import re

import pytest
from first_decks import FirstDeck
from support import solved

from batchstat.jobs.plan.statements import DESIGNS

LAYOUT = {"plot", "run", "square", "replicate", "block", "wholeplot", "row", "column"}
WORDS = ["oak", "elm", "ash", "fir", "yew", "box", "bay"]


def levels(draw, count):
    if draw.random() < 0.5:
        return " ".join(draw.sample(WORDS, count))
    start, step = draw.choice([0, 10, 150]), draw.choice([2.5, 20, 40])
    return " ".join(f"{start + step * index:g}" for index in range(count))


def amounts(draw):
    low = draw.choice([20, 80, 170])
    return f"{low} {low + draw.choice([4, 10])}"


def statements(design, draw):
    """The options of DESIGN, the levels of each factor, the replicates and the centre points."""
    some = draw.randint
    match design:
        case "RANDOMISED" | "BLOCKS":
            return "", [levels(draw, some(2, 4)) for _ in range(some(1, 3))], some(2, 4), None
        case "LATIN":
            return "", [levels(draw, some(4, 6))], some(1, 2), None
        case "SPLITPLOT" | "STRIPPLOT":
            return "", [levels(draw, some(2, 4)), levels(draw, some(3, 4))], some(3, 4), None
        case "LATTICE":
            entries = draw.choice(["1..9", "G01..G16", "1..16"])
            return "", [entries], some(2, 3), None
        case "ALPHA":
            return f"SIZE={some(3, 4)}", [draw.choice(["1..12", "G01..G15"])], some(2, 3), None
        case "CONFOUNDED":
            prime = some(2, 3)
            return f"SIZE={prime**2}", [levels(draw, prime) for _ in range(3)], some(2, 3), None
        case "FRACTION":
            options = f"RUNS=16 {draw.choice(['', '', 'SIZE=8'])}"
            return options, [amounts(draw) for _ in range(some(4, 7))], 1, draw.choice([0, 3])
        case "PLACKETT":
            options = f"RUNS={draw.choice([12, 20])}"
            return options, [levels(draw, 2) for _ in range(some(5, 11))], 1, 0
        case "COMPOSITE":
            options = f"STAR={draw.choice(['ROTATABLE', 'FACE'])}"
            return options, [amounts(draw) for _ in range(some(2, 5))], 1, some(2, 5)
        case "BEHNKEN":
            return "", [amounts(draw) for _ in range(some(3, 5))], some(1, 2), some(2, 4)


def filled_sheet(design, seed):
    draw = random.Random(f"{design}{seed}")
    options, factors, replicates, centre = statements(design, draw)
    lines = [
        "$EXEC PLAN",
        f"DESIGN {design} {options}",
        *(f"FACTOR f{'abcdefghijk'[index]} {own}" for index, own in enumerate(factors)),
        f"REPLICATES {replicates}",
        f"CENTRE {centre}" if centre else "",
        "RESPONSE girth",
        f"SEED {seed}",
    ]
    sheet = solved("\n".join(lines)).table("plan")
    effects, places = {}, draw.choice([1, 2])
    rows = []
    for _, *row, _ in sheet.rows:
        total = sum(effects.setdefault(cell, draw.gauss(0, 2)) for cell in enumerate(row))
        rows.append([len(rows) + 1, *row, round(draw.gauss(50 + total, 2), places)])
    draw.shuffle(rows)
    return sheet.columns, rows


@pytest.mark.parametrize("anonymous", [False, True])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("design", DESIGNS)
def test_the_plan_is_found(design, seed, anonymous, folder):
    names, rows = filled_sheet(design, seed)
    deck = FirstDeck(names, rows, anonymous=anonymous)
    deck.run()
    assert deck.responses == ["girth"], deck.lines
    fitted = [deck[word] for word in ("MODEL", "FACTORS", "SURFACE", "TREATMENT")]
    factors = set(names[:-1]) - LAYOUT
    assert factors <= set(re.findall(r"\w+", " ".join(filter(None, fitted)))), deck.lines
    assert names[0] not in " ".join(deck.lines).replace("wholeplot", "").split()
    layout = {
        "SPLITPLOT": ["block/fa"],
        "STRIPPLOT": ["block/(fa + fb)", "block/(fb + fa)"],
        "LATTICE": ["replicate/block"],
        "ALPHA": ["replicate/block"],
    }
    assert design not in layout or deck["BLOCK"] in layout[design], deck.lines
    if design in ("COMPOSITE", "BEHNKEN"):
        assert set(deck["SURFACE"].split()) == factors
    if design in ("FRACTION", "PLACKETT"):
        assert deck.program == "POOL10"
    if design in ("FRACTION", "CONFOUNDED"):
        assert deck["BLOCK"] in (["block", "replicate/block"] if "block" in names else [None])
