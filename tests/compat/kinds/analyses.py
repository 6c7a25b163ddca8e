"""The statements of 0.1.0, for each program."""

from itertools import product

from confound_plans import factorial_rows, random_generators, resolvable_rows
from lsqrs_designs import NAMES, experiment

from compat.kinds.common import compare, filed, measured, observations, some


def mlreg(rng):
    model = rng.choice(
        ["y = x + z", "y v = site + x", "log(y) = x + x^2", "y = site * x", "sqrt(y) = 0 + x + z"]
    )
    more = some(rng, "WEIGHT w", "PRINT FITTED INFLUENCE", "PRINT INVERSE", "PLOT", "BY dose")
    return filed(rng, "MLREG", f"MODEL {model}\n{more}", *observations(rng))


def curvln(rng):
    model = rng.choice(["y = x", "y v = z", "log10(y) = sqrt(x)"])
    more = some(rng, "PRINT FITTED", "PRINT TRANSFORM POLYNOMIALS", "PLOT", "BY site")
    statements = f"MODEL {model}\nDEGREE {rng.randint(1, 4)}\n{more}"
    return filed(rng, "CURVLN", statements, *observations(rng))


def screen(rng):
    more = some(rng, "WAYS 3", "WEIGHTS COUNT", "BINS x N=3 METHOD=QUANTILE", "PRINT CELLS", "PLOT")
    statements = f"RESPONSE {rng.choice(['y', 'y v'])}\n{some(rng, 'FACTORS site dose x')}\n{more}"
    return filed(rng, "SCREEN", statements, *observations(rng))


def novan(rng):
    doses = [0, 10, 20, 45][: rng.randint(2, 4)]
    cells = product(range(1, rng.randint(3, 4)), "PQR"[: rng.randint(2, 3)], doses, ("low", "high"))
    lost = rng.choice([0, 0, 0.04])
    rows = [(*cell, measured(rng, lost=lost), measured(rng)) for cell in cells]
    more = some(rng, "REPLICATE rep", "QUANTITATIVE b", "POOL NONE", "PRINT COMPONENTS", "PLOT")
    statements = f"RESPONSE {rng.choice(['y', 'y v'])}\nFACTORS a b c\n{more}"
    return filed(rng, "NOVAN", statements, ("rep", "a", "b", "c", "y", "v"), rows)


def pool10(rng):
    names = "abcde"[: rng.randint(3, 5)]
    runs = [*product((-1, 1), repeat=len(names)), *[(0,) * len(names)] * rng.randint(0, 4)]
    rows = [(*run, measured(rng, 20 + 5 * run[0]), measured(rng)) for run in runs]
    rng.shuffle(rows)
    response = rng.choice(["RESPONSE y", "RESPONSE y v", "READINGS y v"])
    more = some(rng, "TRANSFORM LOG", "STRATEGY SMALL LARGE", "STRATEGY FONLY ALPHA=.25", "PLOT")
    statements = f"{response}\nFACTORS {' '.join(names)}\n{more}"
    return filed(rng, "POOL10", statements, (*names, "y", "v"), rows)


def confounded(rng):
    p, n = rng.choice([(2, 3), (2, 4), (3, 2), (3, 3), (4, 2)])
    generators = [random_generators(p, n, 1, rng) for _ in range(rng.randint(2, 3))]
    names, rows = "abcd"[:n], factorial_rows(p, n, generators, rng)
    means = [f"MEANS {term} {compare(rng)}" for term in ("", "a", "a:b", "a WITHIN=b")]
    more = some(rng, "RECOVER", *means, "MEANS b", "PRINT PAIRS", "PLOT")
    statements = f"RESPONSE y\nREPLICATE rep\nBLOCK block\nFACTORS {' '.join(names)}\n{more}"
    return filed(rng, "CONFOUND", statements, ("rep", "block", *names, "y"), rows)


def lattice(rng):
    size = rng.randint(3, 4)
    rows = resolvable_rows(size * rng.randint(3, 4), size, rng.randint(2, 3), rng)
    rows = rows[rng.randint(0, 1) :]
    more = some(rng, "RECOVER", f"MEANS {compare(rng)}", "MEANS COMPARE=HOLM CONTROL=2", "PLOT")
    statements = f"RESPONSE y\nREPLICATE rep\nBLOCK block\nTREATMENT entry\n{more}"
    return filed(rng, "CONFOUND", statements, ("rep", "block", "entry", "y"), rows)


def lsqrs(rng):
    trial = experiment(rng.randrange(10**6))
    more = some(
        rng,
        f"MEANS {' '.join(trial.means)} {compare(rng)}",
        "MEANS a COMPARE=SIDAK CONTROL=A01",
        "SS 1 2 3",
        "WEIGHT w",
        "PRINT FITTED",
        "PLOT",
    )
    levels = len({row[0] for row in trial.rows})
    statements = f"MODEL y = {' + '.join(trial.terms)}\n{more}\nCONTRAST 'first two' a 1 -1"
    return filed(rng, "LSQRS", statements + " 0" * (levels - 2), NAMES, trial.rows)


def wide_lsqrs(rng):
    """Enough columns for the solver that refines."""
    cells = product(range(3), range(rng.randint(60, 70)))
    rows = [(f"R{rep}", f"G{entry}", measured(rng, lost=0.04)) for rep, entry in cells]
    statements = f"MODEL y = rep + gen\nMEANS gen COMPARE={rng.choice(['LSD', 'TUKEY'])}"
    return filed(rng, "LSQRS", statements, ("rep", "gen", "y"), rows)


def _split_plots(rng, statements, lost=0.0):
    rows = [
        (f"B{block}", f"A{a}", f"S{b}", measured(rng, whole, lost))
        for block, a in product(range(rng.randint(3, 4)), range(3))
        for whole in [rng.uniform(15, 30)]
        for b in range(3)
    ]
    model = "MODEL y = block + a + block:a + b + a:b\nTEST a ERROR=block:a"
    return filed(rng, "LSQRS", f"{model}\n{statements}", ("block", "a", "b", "y"), rows)


def split_plot(rng):
    """Each request names its error, or needs none but the residual."""
    requests = [f"MEANS {term} {compare(rng)} ERROR=block:a" for term in ("a", "a WITHIN=b", "a:b")]
    subplots = f"MEANS b {compare(rng)}", f"MEANS b WITHIN=a {compare(rng)}"
    contrasts = "CONTRAST 'whole' a 1 0 -1 ERROR=block:a", "CONTRAST 'sub' b 1 -2 1 / 1 0 -1"
    return _split_plots(rng, some(rng, *requests, *subplots, *contrasts), rng.choice([0, 0.05]))


def implied_error(rng):
    request = rng.choice([f"MEANS a {compare(rng)}", "CONTRAST 'whole' a 1 0 -1", "PLOT"])
    return _split_plots(rng, request)
