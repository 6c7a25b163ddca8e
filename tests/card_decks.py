"""Seeded decks of punched cards for all seven programs.

`deck("NOVAN", 3)` is one step of one to three stacked problems. `STEPS[program](rng, count)` gives
the cards of `count` problems, without the $EXEC card. Every problem can be read, and runs.
"""

import random
from itertools import combinations, product
from math import prod, sqrt

METHODS = ("LSD", "TUKEY", "DUNCAN", "SNK", "SCHEFFE", "BONFERRONI", "SIDAK", "HOLM")
# Names that need quotes, are keywords, differ only in case, or look like numbers or formulas.
MLREG_NAMES = (
    *("TEMP", "temp", "T/HA", "A B", "1", "2.5", "-3", "=A1", "+", "@X", "A,B", "A;B", "A|B"),
    *('5"', "IT'S", "MODEL", "BY", "log(x)", "X^2", "A:B", "A..B", "Y", "y", "NA", "A$*", "", ""),
)
LSQRS_NAMES = (
    *("DIET", "Dry weight", "T/HA", "2020", "1.5", "=SUM", "-X", "A:B", "A;B", 'pot 5"', "IT'S"),
    *("MODEL", "CLASS", "WITHIN", "ERROR", "log(x)", "A..B", "U", "NA", "Größe", "AND", "X^2"),
)
TITLES = ("", "TRIAL 7", "Yield, t/ha", "A +", "N, P,", '"QUOTED"', "$EXEC MLREG", "5% = A*B")


def deck(program, seed, problems=None):
    rng = random.Random(f"{program} {seed}")
    cards = STEPS[program](rng, problems or rng.randint(1, 3))
    return "".join(f"{card}\n" for card in [f"$EXEC {program}", *cards])


def measured(rng, count, lost=0):
    """Values of up to six columns, of which `lost` are NA."""
    decimals = rng.randint(0, 3)
    values = [f"{rng.randint(-999, 9999) / 10**decimals:.{decimals}f}" for _ in range(count)]
    for at in rng.sample(range(count), lost):
        values[at] = "NA"
    return values


def data_cards(values):
    """(12F6.0)"""
    fields = [f"{value:>6}" for value in values]
    return ["".join(fields[at : at + 12]) for at in range(0, len(fields), 12)]


def power_of_ten(rng):
    return rng.choice([0, 0, 0, -1, -3, 2, 40, -40])


def stacked(problem):
    return lambda rng, count: [card for _ in range(count) for card in problem(rng)]


def mlreg_problem(rng, names=None):
    names = names or [rng.choice(MLREG_NAMES) for _ in range(rng.randint(1, 5))]
    rows = len(names) + rng.randint(3, 12)
    columns = [measured(rng, rows) for _ in names]
    constant = rng.choice(["1.", "1.", "1.", "2.5", None])
    if constant:
        columns[0] = [constant] * rows
    cards = [f"{len(names):5}{rows:5}{power_of_ten(rng):5} {rng.choice(TITLES)}"]
    cards.append("".join(name.ljust(6) for name in names))
    for values in (measured(rng, rows, rng.choice([0, 0, 1])), *columns):
        cards += data_cards(values)
    return cards


def curvln(rng, count):
    """After the first, a problem may keep the last x or y."""
    cards, points, has_y = [], 0, False
    for _ in range(count):
        new_x, new_y = not points or rng.random() < 0.5, rng.random() < 0.7
        if new_x and (new_y or not has_y):
            points = rng.randint(5, 14)
        has_y = has_y or new_y
        of_x = "".join(rng.choice("01") for _ in range(2))
        of_y = "".join(rng.choice("011") for _ in range(4)) if has_y else "0000"
        flags = f"0{new_x:d}{of_x if '1' in of_x + of_y else '11'}0{new_y:d}{of_y}000"
        scales = f"{power_of_ten(rng):3}{power_of_ten(rng):3}"
        cards += [f"{flags}{rng.randint(0, 3):2}{points:3}{scales}", f" {rng.choice(TITLES)}"]
        if new_x:
            x = [value / 4 for value in rng.sample(range(-40, 99), points - 1)]
            cards += data_cards([*x, rng.choice([x[0], 30])])
        if new_y:
            cards += data_cards(measured(rng, points))
    return cards


def tensor_cards(vectors):
    """The vectors are made orthonormal in turn, after a constant one."""
    done = []
    for vector in [[1] * len(vectors[0]), *vectors]:
        for other in done:
            overlap = sum(a * b for a, b in zip(vector, other, strict=True))
            vector = [a - overlap * b for a, b in zip(vector, other, strict=True)]
        length = sqrt(sum(a * a for a in vector))
        done.append([a / length for a in vector])
    lines = (v[at : at + 5] for v in done for at in range(0, len(v), 5))
    return [str(len(done)), *(" " * 5 + "".join(f"{a:15.7E}" for a in line) for line in lines)]


def polynomial_tensor(points):
    return tensor_cards([[x**degree for x in points] for degree in range(1, len(points))])


def novan_problem(rng):
    levels = [rng.randint(2, 4) for _ in range(rng.randint(1, 3))]
    replications = rng.choice([0, 1, 2, 3])
    points = prod(levels) * (replications or 1)
    signed = "".join(f"{count * rng.choice([1, -1]):4}" for count in levels)
    return [
        f"{len(levels):5}{points:5}{power_of_ten(rng):5} {rng.choice(TITLES)}",
        f"    {replications or '':>4}{signed}",
        *data_cards(measured(rng, points, int(replications > 1 and rng.random() < 0.3))),
    ]


def novan(rng, count):
    """Some decks supply the polynomials for an uneven spacing."""
    orders = rng.sample([2, 3, 4], rng.choice([0, 0, 1, 2, 3]))
    tensors = [polynomial_tensor(sorted(rng.sample(range(12), order))) for order in orders]
    return [
        *(card for tensor in tensors for card in tensor),
        "0",
        *stacked(novan_problem)(rng, count),
    ]


def pool10_problem(rng):
    centres, logarithms, most = rng.randint(0, 6), rng.random() < 0.3, rng.choice([1, 1, 2, 6])
    cards = [rng.choice(TITLES[1:-2]), f"{centres}{logarithms:d}"]
    for run in range(16 + centres):
        mean = 150 + 40 * (run & 1) + 25 * (run >> 2 & 1) if run < 16 else 180
        readings = [f"{rng.gauss(mean, 9):6.1f}" for _ in range(rng.randint(1, most))]
        label = rng.choice([str(run + 1), str(run + 1), "", "=A", "A,B"])
        cards.append(f"{label:6}{len(readings):6}{''.join(readings)}")
    for _ in range(rng.choice([0, 1, 1, 3])):
        pooled, levels = rng.randint(not centres, 5), (rng.randint(1, 11) for _ in "FU")
        shares = f"{rng.choice([0, 0.5, 3]):5.2f}{rng.choice([0, 0.65, 0.85, 1]):5.2f}"
        cards.append(f"{pooled:5}{''.join(f'{level:5}' for level in levels)}{shares}")
    return cards


def lsqrs_problem(rng, names=None):
    """Variables 1 and 2 are discrete, 3 is a covariate, and 4 and 5 are responses."""
    names = names or rng.sample(LSQRS_NAMES, rng.choice([0, 3, 5, 5]))
    first, second = rng.randint(2, 4), rng.randint(2, 3)
    terms = rng.choice(["1", "1+2", "1+2+1*2", "1+1*2", "2+1+3", "1+3+3*3", "1+3+1*3", "3"])
    options = [f"LABEL(1)={','.join(names)}"] if names else []
    options += [f"OUTPUT,{item}" for item in ("MEANS", "PAIRS", "FITTED") if rng.random() < 0.4]
    if "1" in terms and rng.random() < 0.6:
        options.append(f"MRT,{rng.choice(METHODS)},{rng.choice(['0.05', '0.1'])}")
    cards = [
        f"TITLE,{rng.choice(TITLES)}",
        "DATA,5.",
        rng.choice(["RHM,4.", "RHM,5,4."]),
        f"DISCRETE,1-1-{first},2-0-{second - 1}.",
        f"MODEL,Y={'U+' * (rng.random() < 0.9)}{terms}.",
        *options,
        "END",
        "FORMAT(2I1,F3.1,F4.2,F5.0)",
    ]
    # A level past the last is out of range, and its records are dropped.
    cells = product(range(1, first + 1 + (rng.random() < 0.3)), range(second))
    effect = rng.choice([0, 300])
    for a, b in cells:
        for repeat in range(rng.randint(2, 4)):
            y = "NA" if repeat == 3 else rng.randrange(500) + effect * a
            cards.append(f"{a}{b}{rng.randrange(999):3}{y:>4}{rng.randint(-99, 999):5}")
    return cards


def screen_problem(rng):
    ways, count, factors = rng.randint(1, 3), rng.randint(20, 45), rng.choice([1, 2, 3, 4, 11])
    ways = min(ways, 2) if factors > 4 else ways
    divisors, has_y = [rng.choice([1, 10, 100, 8]) for _ in "RS"], rng.random() < 0.4
    stop = rng.choice([1, 3, 3, 3])
    cards = [
        f"5 {ways} {count} {factors} {divisors[0]} {divisors[1]} 1 2 {rng.randint(2, 3)} {stop}"
    ]
    choices = [rng.choice(["12", "123", "259", "01212", "123456"]) for _ in range(factors)]
    for serial in range(1, count + 1):
        levels = "".join(map(rng.choice, choices)).ljust(30, "0")
        words = " ".join(str(int(levels[at : at + 10])) for at in (0, 10, 20))
        x = "NA" if rng.random() < 0.03 else rng.randint(-50, 900)
        cards.append(f"5 {serial} {words} {x} {rng.randint(1, 99) * has_y}")
    return cards


def _overpunched(value, width):
    digits = f"{abs(value):0{width}}"
    return digits if value >= 0 else digits[:-1] + "}JKLMNOPQR"[int(digits[-1])]


def confound_problem(rng, identification="TRIAL1", source="C"):
    """One effect is confounded in each replicate."""
    p, n = rng.choice([(2, 2), (2, 3), (2, 4), (3, 2), (5, 2)])
    replicates, responses, decimals = rng.randint(2, 3), rng.choice([1, 1, 2]), rng.randint(0, 3)
    sizes = f"{p:02}{n:2}{p**n:04}{p ** (n - 1):02}{p:02}{replicates:02}"
    layout = f"{source}{'SN'[responses > 1]}{responses:02}{decimals} {rng.choice(' 0147-K')}"
    cards = [f"PARAM{sizes}{layout}{identification:13}{rng.choice(TITLES)}"]
    if responses > 1:
        cards.append(f"FORMAT020406{20 + n}{n:02}137{decimals}2071")
    for replicate in range(1, replicates + 1):
        members = rng.choice([c for k in range(2, n + 1) for c in combinations(range(n), k)])
        effect = [rng.randrange(1, p) if factor in members else 0 for factor in range(n)]
        effect[members[0]] = 1
        cards.append(f"{replicate:02}000?{''.join(map(str, effect))}")
        for block in range(p):
            treatments = [
                levels
                for levels in product(range(p), repeat=n)
                if sum(z * x for z, x in zip(effect, levels, strict=True)) % p == block
            ]
            for plot, levels in enumerate(rng.sample(treatments, len(treatments)), 1):
                values = "".join(_overpunched(rng.randint(-99, 999), 7) for _ in range(responses))
                position = f"{replicate:02}{block + 1:02}{plot:02}"
                cards.append(f"{position}{values}{''.join(map(str, levels))}")
    return cards


STEPS = {
    "MLREG": stacked(mlreg_problem),
    "CURVLN": curvln,
    "NOVAN": novan,
    "POOL10": stacked(pool10_problem),
    "LSQRS": stacked(lsqrs_problem),
    "SCREEN": stacked(screen_problem),
    "CONFOUND": stacked(confound_problem),
}
