"""Seeded decks in the released language. A case is the files of one folder, with `run.deck`."""

import csv
import io
import random
import re
from itertools import product

import openpyxl
from confound_plans import factorial_rows, random_generators, resolvable_rows
from lsqrs_designs import NAMES, experiment
from support import DECKS, ROOT, csv_text, inline

METHODS = ("LSD", "TUKEY", "DUNCAN", "SCHEFFE", "BONFERRONI", "SIDAK", "HOLM")
CARD_DECKS = (
    *("mlreg-yield", "curvln-five", "novan-2x2x3x4", "pool10-alloy", "pool10-half"),
    *("lsqrs-dials", "screen-warp", "screen-resume", "confound-two"),
)


def some(rng, *lines):
    return "\n".join(line for line in lines if rng.random() < 0.5)


def compare(rng):
    return f"COMPARE={rng.choice(METHODS)} {some(rng, 'ALPHA=0.1')}"


def measured(rng, centre=20.0, lost=0.0):
    return "NA" if rng.random() < lost else f"{centre + rng.uniform(-4, 4):.2f}"


def filed(rng, program, statements, names, rows):
    """The table in the deck, or in one of the kinds of file that the release reads."""
    setup = some(rng, f"$OPTION DIGITS={rng.randint(4, 15)}", "$OPTION WIDTH=90 LINES=0") + "\n"
    form = rng.choice(["inline", "commas", "semicolons", "tabs", "aligned", "workbook"])
    lines = [[str(cell) for cell in row] for row in [names, *rows]]
    if form == "inline":
        return {"run.deck": setup + inline(program, statements, csv_text(names, rows))}
    if form == "workbook":
        book, data = openpyxl.Workbook(), io.BytesIO()
        for line in [["A trial"], [], *lines]:
            book.active.append([float(c) if re.fullmatch(r"-?[\d.]+", c) else c for c in line])
        book.save(data)
        content = data.getvalue()
    elif form == "aligned":
        content = "".join("".join(f"{cell:>12}" for cell in line) + "\n" for line in lines)
    else:
        text, separator = io.StringIO(), {"commas": ",", "semicolons": ";", "tabs": "\t"}[form]
        if form == "semicolons":
            lines = [[cell.replace(".", ",") for cell in line] for line in lines]
        csv.writer(text, delimiter=separator).writerows(lines)
        content = text.getvalue().encode(rng.choice(["utf-8-sig", "utf-16", "cp1252"]))
    return {"run.deck": f"{setup}$EXEC {program} DATA=t.dat\n{statements}\n", "t.dat": content}


def observations(rng):
    return ("site", "dose", "x", "z", "w", "y", "v"), [
        (
            rng.choice(["north", "Épi", "T2", "T10"]),
            rng.choice(["0", "0.5", "2.25"]),
            measured(rng, 6),
            measured(rng, 90, 0.03),
            rng.randint(0, 9),
            measured(rng, lost=0.05),
            measured(rng, 50, 0.05),
        )
        for _ in range(rng.randint(30, 60))
    ]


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


def cards(rng):
    """An example's cards, with other digits at the ends of some."""
    lines = (DECKS / f"{rng.choice(CARD_DECKS)}.deck").read_text().splitlines()
    lines = [line for line in lines if not line.startswith("$*")]
    for _ in range(3):
        at = rng.randrange(len(lines))
        lines[at] = re.sub(r"\d$", str(rng.randint(1, 9)), lines[at])
    return {"run.deck": "\n".join(lines) + "\n"}


def reel(rng):
    """`reel.deck` then reads what `run.deck` saved."""
    case = filed(rng, "LSQRS", "MODEL y = site + x\nSAVE TAPE=1", *observations(rng))
    mount = "$TAPE 1 FILE=saved.tap\n"
    again = "$EXEC MLREG DATA=TAPE1\nMODEL residual = site + z + dose\nPRINT FITTED\n"
    return case | {"run.deck": mount + case["run.deck"], "reel.deck": mount + again}


def untidy(rng):
    """Tables with a blemish that the release took in its stride."""
    rows = [
        f"{block},{gen},{measured(rng)},{rng.choice(['', 'ok', 'late'])}"
        for block, gen in product("123", rng.choice(["ABC", ("1.10", "2.5", "check")]))
    ]
    blemish = rng.choice(
        ["hail on 3 May,,,", ",,,", ",,,seen", "Total,,540,", "Total,all,99,", "2,B,NA,", "01,A,7,"]
    )
    rows.insert(rng.choice([0, 4, len(rows)]), blemish)
    table = some(rng, "Trial 7,,,") + "\nblock,gen,y,note\n" + "\n".join(rows)
    statements = "CLASS block gen\nMODEL y = block + gen\nMEANS gen"
    return {"run.deck": inline("LSQRS", statements, table)}


def _one_way(labels, options=""):
    def case(rng):
        rows = [(label, measured(rng)) for label in labels * 3]
        table = csv_text(("g", "y"), rows)
        return {"run.deck": inline("LSQRS", "CLASS g\nMODEL y = g\nMEANS g", table, options)}

    return case


def _table(text, options=""):
    return lambda _: {"run.deck": inline("LSQRS", "MODEL y = g", text, options)}


def alpha_near_one(_):
    statements = "MODEL y = g\nMEANS g COMPARE=TUKEY ALPHA=0.999999999999"
    return {"run.deck": inline("LSQRS", statements, "g,y\na,1\na,2\nb,3\nb,5")}


def stale_reel(_):
    faults = ROOT / "tests" / "tape" / "faults"
    deck = (faults / "plain.deck").read_text("utf-8").replace("plain.tap", "stale.tap")
    return {"run.deck": deck, "stale.tap": (faults / "stale.tap").read_bytes()}


# Each kind of deck, and how many of it.
KINDS = {
    "mlreg": (mlreg, 40),
    "curvln": (curvln, 30),
    "screen": (screen, 30),
    "novan": (novan, 40),
    "pool10": (pool10, 30),
    "confounded": (confounded, 50),
    "lattice": (lattice, 40),
    "lsqrs": (lsqrs, 80),
    "wide-lsqrs": (wide_lsqrs, 4),
    "split-plot": (split_plot, 50),
    "implied-error": (implied_error, 10),
    "cards": (cards, 60),
    "reel": (reel, 10),
    "untidy": (untidy, 60),
    "plain-labels": (_one_way(["1.10", "01", "1.0", "1-2-3", "1-10-2", "5%", "10%", "May"]), 1),
    "swappable-dates": (_one_way(["01/02/2021", "02/01/2021", "03/01/2021"]), 1),
    "spelled-labels": (_one_way(["1.1", "1.10", "check"]), 1),
    "noisy-labels": (_one_way(["0.3", "0.30000000000000004", "0.6"]), 1),
    "dates": (_one_way(["15 Jan 2021", "2 Mar 2021", "30 Dec 2020"]), 1),
    "stray-comma": (_table("g\ty\na\t101.075\na\t98,7\nb\t103.125\nb\t99.500"), 1),
    "missing-mark": (_table('g,y\na,"1,200.5"\na,"-9,999"\nb,7\nb,8', 'MISSING="-9,999"'), 1),
    "subtotals": (_table("g,y\na,1\na,2\nMean,1.5\nb,3\nb,5\nMean,4"), 1),
    "percent": (_table("g,y\nA,41%\nA,38%\nB,52%\nB,55%"), 1),
    "tenth-digit": (_table("g,y\na,28\na,30\na,15\nb,38\nb,36\nb,31"), 1),
    "alpha-near-1": (alpha_near_one, 1),
    "tiny-p": (_table("g,y\n" + "a,1\na,-1\nb,4.5\nb,2.5\n" * 250), 1),
    "blank-exponent": (_table("g,y\na,0.12E 02\na,0.13E 02\nb,0.2E 02\nb,0.25D 02"), 1),
    "stale-reel": (stale_reel, 1),
}


def names(most=None):
    return [f"{kind}.{n}" for kind, (_, count) in KINDS.items() for n in range(count)[:most]]


def write(name, folder):
    make, _ = KINDS[name.partition(".")[0]]
    folder.mkdir(parents=True)
    for file, content in make(random.Random(name)).items():
        (folder / file).write_bytes(content.encode() if isinstance(content, str) else content)
