"""The statements that 0.2.0 added to the analyses."""

from itertools import product

from confound_plans import factorial_rows, random_generators, resolvable_rows

from compat.kinds import analyses
from compat.kinds.common import METHODS, compare, filed, measured, observations, some

# Treatments, random terms and the terms of MEANS, for plots that are classed by r, a and b.
LAYOUTS = (
    ("a * b", "BLOCK r", "a b a:b"),
    ("a * b", "BLOCK r / a", "a b a:b"),
    ("a * b", "BLOCK r / (a + b)", "a b"),
    ("a", "BLOCK r + b", "a"),
)
RANDOM_TERMS = (
    ("r", "RANDOM a a:r", "a"),
    ("1", "RANDOM a * b", "a b"),
    ("b + x", "RANDOM r a", "a b"),
)
PLACKETT_12 = "++-+++---+-"


def _plots(rng, lost):
    blocks = [f"R{n}" for n in range(rng.randint(3, 4))]
    shifts = {}

    def shift(*unit):
        return shifts.setdefault(unit, rng.uniform(-5, 5))

    rows = [
        (r, a, b, measured(rng, 8), measured(rng, 40 + shift(r) + shift(r, a) + shift(a), lost))
        for r, a, b in product(blocks, ("A0", "A1", "A2"), ("B0", "B1", "B2")[: rng.randint(2, 3)])
    ]
    return ("r", "a", "b", "x", "y"), rows


def _blocked(rng, lost):
    model, layout, terms = rng.choice(LAYOUTS)
    more = some(
        rng,
        f"MEANS {terms} {compare(rng)}",
        "MEANS a COMPARE=DUNNETT CONTROL=A0",
        "CONTRAST 'ends' a 1 0 -1",
        "CONTRAST 'all' a 1 -1 0 / 1 0 -1",
        "PRINT FITTED",
        "PLOT",
    )
    return filed(rng, "LSQRS", f"MODEL y = {model}\n{layout}\n{more}", *_plots(rng, lost))


def strata(rng):
    return _blocked(rng, 0)


def reml(rng):
    return _blocked(rng, 0.1)


def random_terms(rng):
    model, terms, means = rng.choice(RANDOM_TERMS)
    more = some(rng, f"MEANS {means}", "PRINT TESTS", "PRINT FITTED", "WEIGHT x")
    return filed(rng, "LSQRS", f"MODEL y = {model}\n{terms}\n{more}", *_plots(rng, 0.05))


def _varieties(rng, count):
    rows = [
        (f"G{entry}", measured(rng, centre))
        for entry in range(count)
        for centre in [rng.uniform(15, 25)]
        for _ in range(rng.randint(2, 4))
    ]
    return ("gen", "y"), rows


def dunnett(rng):
    side = rng.choice(["", "SIDE=BOTH", "SIDE=GREATER", "SIDE=LESS"])
    request = f"MEANS gen COMPARE=DUNNETT CONTROL=G1 {side} {some(rng, 'ALPHA=0.01')}"
    return filed(rng, "LSQRS", f"MODEL y = gen\n{request}", *_varieties(rng, rng.randint(2, 7)))


def snk(rng):
    statements = f"MODEL y = gen\nMEANS gen COMPARE=SNK {some(rng, 'ALPHA=0.1')}"
    return filed(rng, "LSQRS", statements, *_varieties(rng, rng.randint(3, 12)))


def many_pairs(rng):
    """Enough for the table's figures to come from balls."""
    statements = f"MODEL y = gen\nMEANS gen COMPARE={rng.choice([*METHODS, 'SNK'])}\nPRINT PAIRS"
    return filed(rng, "LSQRS", statements, *_varieties(rng, rng.randint(25, 40)))


def prepared(rng):
    names, rows = observations(rng)
    rows = [(row[0] if n % 3 == 0 else "NA", *row[1:]) for n, row in enumerate(rows)]
    test = rng.choice(["x > 3", "w NOT IN (1, 2)", "site <> 'T2' OR z < 90", "NOT missing(v)"])
    value = rng.choice(
        ["x / 3", "if(w > 4, x, -x)", "max(x..w)", "exp(x / 9)", "asin(x / 11)", "abs(x - 6)^1.5"]
    )
    steps = ["FILL site", some(rng, f"WHERE {test}"), f"LET u = {value}"]
    terms = "site + u"
    if rng.random() < 0.6:
        steps.append("STACK y..v INTO=y CLASS=which")
        terms += " + which"
    if rng.random() < 0.5:
        steps.append(f"AVERAGE y u PER=site,dose{',which' * ('which' in terms)}")
    statements = "\n".join([*steps, f"MODEL y = {terms}", "PRINT FITTED"])
    return filed(rng, rng.choice(["LSQRS", "MLREG"]), statements, names, rows)


def expressions(rng):
    response = rng.choice(["log(y + 1)", "sqrt(y + 0.5)", "100/y", "log10(y)"])
    terms = rng.choice(["x..w", "sqrt(x/100)", "log(z + 1) + x"])
    statements = f"MODEL {response} = site + {terms}\nMEANS site SCALE=ORIGINAL {compare(rng)}"
    return filed(rng, "LSQRS", statements, *observations(rng))


def _effects(rng, names, runs, *more):
    rows = [(*run, measured(rng, 20 + 5 * run[0] - 3 * run[1])) for run in runs]
    rng.shuffle(rows)
    factors = " ".join(name for name in names if name != "day")
    asked = some(rng, "STRATEGY LENTH", "PRINT EFFECTS", "PLOT")
    statements = "\n".join(["RESPONSE y", f"FACTORS {factors}", *more, asked])
    return filed(rng, "POOL10", statements, (*names, "y"), rows)


def _corners(count):
    return list(product((-1, 1), repeat=count))


def pool10_blocks(rng):
    runs = [(a, b, c, d, 1 + (a * b * c * d > 0)) for a, b, c, d in _corners(4)]
    runs += [(0, 0, 0, 0, day) for day in (1, 2)] * rng.randint(0, 2)
    return _effects(rng, (*"abcd", "day"), runs, "BLOCK day")


def pool10_whole_plots(rng):
    return _effects(rng, "abcde", _corners(5), f"WHOLEPLOT {rng.choice(['a b', 'a b c'])}")


def pool10_plans(rng):
    """Four runs, replicates, Plackett-Burman, a lost run, and centre points beside a class."""
    signs = [1 if sign == "+" else -1 for sign in PLACKETT_12]
    runs = rng.choice(
        [
            _corners(2),
            _corners(3) * 2,
            [(signs[n:] + signs[:n])[:7] for n in range(11)] + [[-1] * 7],
            _corners(4)[1:],
            _corners(4) + [(0, 0, 0, -1), (0, 0, 0, 1)] * 2,
        ]
    )
    return _effects(rng, "abcdefg"[: len(runs[0])], runs)


def novan_fraction(rng):
    rows = [(*run, run[0] * run[1] * run[2], measured(rng)) for run in _corners(4)]
    fraction = rng.choice(["", "a:d", "a:b b:d", "ORDER=2", "a:b ORDER=2"])
    statements = f"RESPONSE y\nFACTORS a b c d e\nFRACTION {fraction}\n{some(rng, 'PLOT')}"
    return filed(rng, "NOVAN", statements, (*"abcde", "y"), rows)


def combined_test(rng):
    asked = f"RESPONSE y\nREPLICATE rep\nBLOCK block\nPRINT COMBINED {some(rng, 'POOL')}\n"
    asked += some(rng, "RECOVER", "MEANS COMPARE=SNK")
    if rng.random() < 0.5:
        rows = factorial_rows(2, 3, [random_generators(2, 3, 1, rng) for _ in range(3)], rng)
        return filed(rng, "CONFOUND", f"{asked}\nFACTORS a b c", ("rep", "block", *"abcy"), rows)
    statements = f"{asked}\nTREATMENT entry\nMEANS COMPARE=DUNNETT CONTROL=2"
    rows = resolvable_rows(9, 3, 3, rng)
    return filed(rng, "CONFOUND", statements, ("rep", "block", "entry", "y"), rows)


def screen_cuts(rng):
    bins = f"BINS {rng.choice(['x', 'x z', ''])} N={rng.randint(2, 4)} METHOD=OPTIMAL"
    more = some(rng, "PRINT EXPLAINED", "MINIMUM 4", "WEIGHTS COUNT")
    response = rng.choice(["y", "y v\nSEPARATELY"])
    statements = f"RESPONSE {response}\nFACTORS site x z\n{bins}\n{more}"
    return filed(rng, "SCREEN", statements, *observations(rng))


def after_the_fit(rng):
    more = some(
        rng,
        f"PREDICT site=T2 w={rng.randint(0, 12)}",
        "PREDICT MISSING",
        "HYPOTHESIS 'joint' w = 0.5, site[T10] = 0",
        "PRINT LACKOFFIT",
        "PRINT BOXCOX",
        "WEIGHT x",
    )
    program = rng.choice(["MLREG", "LSQRS"])
    return filed(rng, program, f"MODEL y = site + w\n{more}", *observations(rng))


def subsets(rng):
    model = rng.choice(["x + z + w + v", "site * x + z", "x + x^2 + w"])
    statements = f"MODEL y = {model}\nSUBSETS {some(rng, 'BEST=2')}"
    return filed(rng, "MLREG", statements, *observations(rng))


def surface(rng):
    points = [*_corners(2), (-1.4, 0), (1.4, 0), (0, -1.4), (0, 1.4), *[(0, 0)] * 3]
    first, second = (rng.choice([-9, -9, 0, 6]) for _ in range(2))
    rows = [
        (round(150 + 10 * a), round(55 + 5 * b), measured(rng, 80 + first * a * a + second * b * b))
        for a, b in points
    ]
    options = rng.choice(["", "", "ORDER=1", "GOAL=MIN", "GOAL=MAX"])
    more = some(rng, "CODE temp CENTRE=150 STEP=20", "PLOT", "PREDICT temp=152 time=54")
    statements = f"MODEL y = 1\nSURFACE temp time {options}\n{more}"
    return filed(rng, "MLREG", statements, ("temp", "time", "y"), rows)


def calibration(rng):
    rows = [(x, rng.randint(1, 4), measured(rng, 10 + 6 * x)) for x in range(rng.randint(6, 12))]
    more = some(rng, "WEIGHT w", "PREDICT x=3.5", "CALIBRATE y=31 READINGS=3")
    statements = f"MODEL {rng.choice(['y', 'log(y)'])} = x\nDEGREE 1\nCALIBRATE y=25\n{more}"
    return filed(rng, "CURVLN", statements, ("x", "w", "y"), rows)


def brief(*makers, tables=()):
    """The cases of other kinds as brief listings. PRINT may bring back some of the tables."""

    def case(rng):
        files = rng.choice(makers)(rng)
        head, step, rest = files["run.deck"].partition("$EXEC")
        card, _, rest = rest.partition("\n")
        head += f"$OPTION STYLE=BRIEF {some(rng, f'DECIMALS={rng.randint(0, 6)}')}\n"
        if tables and rng.random() < 0.4:
            card += f"\nPRINT {rng.choice(tables)}"
        return files | {"run.deck": f"{head}{step}{card}\n{rest}"}

    return case


def mistyped(rng):
    """A slip in one statement. Its message may be in a golden file, by --allow-rejected."""
    maker = rng.choice([analyses.mlreg, analyses.novan, analyses.lsqrs, strata, prepared])
    files = maker(rng)
    slips = [("MODEL", "MODLE"), ("RESPONSE y", "RESPONSE yy"), ("y = ", "y = absent + ")]
    slips += [("y = ", "y = ("), ("FACTORS a", "FACTORS a a"), ("DATA=", "DATA ")]
    right, wrong = rng.choice([slip for slip in slips if slip[0] in files["run.deck"]])
    return files | {"run.deck": files["run.deck"].replace(right, wrong, 1)}
