"""Punched cards for each program, sound and mispunched. A maker gives the cards of one step."""

from itertools import product
from math import prod

from compat.kinds.common import METHODS, settings, some

LINEAR_TENSOR = [
    "3",
    "       5.7735027E-01  5.7735027E-01  5.7735027E-01",
    "      -7.0710678E-01  0.0000000E+00  7.0710678E-01",
    "       4.0824829E-01 -8.1649658E-01  4.0824829E-01",
]


def _twelve_a_card(values):
    fields = [f"{value:>6}" for value in values]
    return ["".join(fields[at : at + 12]) for at in range(0, len(fields), 12)]


def _values(rng, count):
    return _twelve_a_card(
        rng.choice([rng.randint(10, 999), rng.randint(100, 9999) / 10]) for _ in range(count)
    )


def mlreg(rng):
    cards = []
    for _ in range(rng.randint(1, 2)):
        columns, rows = rng.randint(2, 4), rng.randint(6, 15)
        cards += [f"{columns:5}{rows:5}{rng.randint(-2, 1):5} A REGRESSION", "CONST PRESS TEMP"]
        cards += _values(rng, rows) + _twelve_a_card(["1."] * rows)
        for _ in range(columns - 1):
            cards += _values(rng, rows)
    return cards


def curvln(rng):
    cards, count = [], rng.randint(5, 14)
    for is_first in [True, False][: rng.randint(1, 2)]:
        flags = [rng.choice(" 1") for _ in range(7)]
        new_x, new_y = ("1" if is_first else rng.choice(" 1") for _ in range(2))
        head = f" {new_x}{''.join(flags[:3])}{new_y}{''.join(flags[3:])}   "
        cards += [f"{head}{rng.randint(1, 3):2}{count:3}{rng.randint(-2, 0):3} -1", " A CURVE"]
        cards += _twelve_a_card(sorted(rng.sample(range(99), count))) * (new_x == "1")
        cards += _values(rng, count) * (new_y == "1")
    return cards


def novan(rng):
    cards = LINEAR_TENSOR * rng.randint(0, 1) + ["0"]
    for _ in range(rng.randint(1, 2)):
        sizes = [rng.randint(1, 2), *(rng.choice([2, 3, -3, -4]) for _ in range(rng.randint(2, 3)))]
        count = abs(prod(sizes))
        cards += [f"{len(sizes) - 1:5}{count:5}{rng.randint(-1, 0):5} A FACTORIAL"]
        cards += ["    " + "".join(f"{size:4}" for size in sizes), *_values(rng, count)]
    return cards


def novan_after_curvln(rng):
    doses = _twelve_a_card(sorted(rng.sample(range(20), 3)))
    problem = ["    2   12    0 TWO DRUGS", "       2   2  -3", *_values(rng, 12)]
    return [" 1  1         2  3", " DOSES", *doses, "$EXEC NOVAN TENSORS=TAPE7", *problem]


def pool10(rng, centres=None):
    centres = centres or rng.randint(0, 4)
    cards = ["SIXTEEN RUNS", f"{centres}{rng.randint(0, 1)}"]
    for run in range(16 + centres):
        readings = [rng.randint(500, 900) / 10 + 40 * (run % 2) for _ in range(rng.randint(1, 3))]
        cards.append(f"{run + 1:<6}{len(readings):6}" + "".join(f"{y:6.1f}" for y in readings))
    strategies = ["    1   11    9 0.00 0.25", "    5   11    6 0.00 0.75"]
    strategies += ["    0    8    9 3.00 0.85"] * bool(centres)
    return cards + rng.sample(strategies, rng.randint(1, 2))


def lsqrs(rng):
    cards = []
    for _ in range(rng.randint(1, 2)):
        asked = some(
            rng,
            f"OUTPUT,{rng.choice(['MEANS', 'MEANS,FITTED', 'MEANS,PLOT'])}",
            f"MRT,{rng.choice(METHODS)},0.05",
            "LABEL(1)=DIET,PEN,AGE,GAIN",
        )
        model = rng.choice(["1+2", "1+2+1*2", "1+1*2", "1+3+3*3"])
        cards += ["TITLE,THREE DIETS", "DATA,4.", "RHM,4.", "DISCRETE,1-1-3."]
        cards += ["DISCRETE,2-1-2."] * ("2" in model) + asked.splitlines()
        cards += [f"MODEL,Y=U+{model}.", "END", "FORMAT(2I2,F3.0,1X,F4.1)"]
        cards += [
            f"{diet:2}{pen:2}{rng.randint(20, 60):3} {rng.randint(90, 130) + 25 * diet:4}"
            for diet, pen in product((1, 2, 3), (1, 2))
            for _ in range(rng.randint(2, 3))
        ]
    return cards


def screen(rng, passes=3):
    count, factors, has_y = rng.randint(15, 30), rng.randint(3, 4), rng.randint(0, 1)
    cards = [f"5 {rng.randint(2, 3)} {count} {factors} 10 1 1 2 2 {passes}"]
    for serial in range(count):
        levels = "".join(rng.choice("1112220") for _ in range(factors)).ljust(10, "0")
        cards.append(f"5 {serial} {levels} 0 0 {rng.randint(90, 160)} {rng.randint(1, 9) * has_y}")
    return cards


def confound(rng, source="C"):
    p, n = rng.choice([(2, 3), (2, 4), (3, 2)])
    replicates = rng.randint(2, 3)
    sizes = f"{p:02}{n:2}{p**n:4}{p ** (n - 1):02}{p:02}{replicates:02}"
    cards = [f"PARAM{sizes}{source}S01{rng.randint(0, 2)} {rng.choice('  147')}TRIAL1       BLOCKS"]
    for replicate in range(1, replicates + 1):
        effect = [1, *(rng.randrange(p) for _ in range(n - 2)), rng.randrange(1, p)]
        word = "".join(f + "2" * (k == 2) for f, k in zip("ABCD", effect, strict=False) if k)
        digits = "".join(map(str, effect))
        cards.append(rng.choice([f"{replicate:02}000?{digits}", f"REPCON {replicate} {word}"]))
        for block in range(p):
            treatments = [
                "".join(map(str, levels))
                for levels in product(range(p), repeat=n)
                if sum(k * level for k, level in zip(effect, levels, strict=True)) % p == block
            ]
            cards += [
                f"{replicate:02}{block + 1:02}{plot:02}{rng.randint(100, 999):07}{treatment}"
                for plot, treatment in enumerate(rng.sample(treatments, len(treatments)), 1)
            ]
    return cards


def confound_with_format(rng):
    """Two responses, in columns that a FORMAT card gives."""
    param, *cards = confound(rng)
    factors = int(param[7:9])
    layout = f"FORMAT020406{13 + factors:02}{factors:02}13712431"
    second = [
        card if "?" in card or "REPCON" in card else f"{card:21}{rng.randint(100, 999)}"
        for card in cards
    ]
    return [f"{param[:20]}N02{param[23:]}", layout, *second]


MAKERS = {
    "MLREG": [mlreg],
    "CURVLN": [curvln, curvln, novan_after_curvln],
    "NOVAN": [novan],
    "POOL10": [pool10],
    "LSQRS": [lsqrs],
    "SCREEN": [screen],
    "CONFOUND": [confound, confound_with_format],
}


def deck_of(*cards):
    return "".join(card + "\n" for card in cards)


def sound(program):
    def case(rng):
        options = "LEGACY=YES" * (program == "POOL10" and rng.random() < 0.3)
        setup = some(rng, "$DATE 1964-02-13", f"$OPTION DIGITS={rng.randint(4, 12)}")
        cards = rng.choice(MAKERS[program])(rng)
        return {"run.deck": deck_of(setup, f"$EXEC {program} {options}", *cards)}

    return case


def mispunched(program):
    def case(rng):
        cards = MAKERS[program][0](rng)
        at = rng.choice([0, 1, 2, rng.randrange(len(cards)), rng.randrange(len(cards))])
        card = cards[at]
        column = rng.choice([n for n, char in enumerate(card) if char != " "])
        struck = [card[:column] + char + card[column + 1 :] for char in "X ,"]
        cards[at : at + 1] = rng.choice([[], [card, card], [" " + card], *([c] for c in struck)])
        cards = cards[: rng.choice([None, None, None, -2])]
        return {"run.deck": deck_of(some(rng, "$OPTION BLANK=ZERO"), f"$EXEC {program}", *cards)}

    return case


def stacked_pool10(rng):
    return {"run.deck": deck_of("$EXEC POOL10", *pool10(rng), *pool10(rng))}


def seven_centres(rng):
    """With no strategy card, and more centre points than the strategies were tuned for."""
    return {"run.deck": deck_of("$EXEC POOL10", *pool10(rng, centres=7)[:25])}


def dunnett(rng):
    title, *cards = lsqrs(rng)
    return {"run.deck": deck_of("$EXEC LSQRS", title, "MRT,DUNNETT,0.05", *cards)}


def archive_deck(rng):
    """No control cards. The program is named on the command line, or found."""
    program = rng.choice(sorted(MAKERS))
    named = settings(program=program) if rng.random() < 0.5 else {}
    return {"run.deck": deck_of(*MAKERS[program][0](rng))} | named


def stacked_jobs(rng):
    files, cards = {}, []
    for job in range(2):
        cards += [f"$JOB NUMBER {job}", f"$OPTION LINES={rng.randint(20, 70)}", "$* A comment"]
        for program in rng.sample(sorted(MAKERS), 2):
            files[f"{job}-{program}.cards"] = deck_of(*MAKERS[program][0](rng))
            cards += [f"$EXEC {program}", f"$INCLUDE {job}-{program}.cards"]
        cards += ["$END"] * rng.randint(0, 1)
    return files | {"run.deck": deck_of(*cards)} | settings(flags=["--asa"] * rng.randint(0, 1))
