"""What is timed: each workload's data, its deck, its peers, and the figures they must share."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from pathlib import Path

import data

PEERS = Path(__file__).resolve().parent / "peers"


@dataclass(frozen=True)
class Peer:
    name: str
    command: list[str]
    probe: list[str]  # succeeds if the peer is installed


@dataclass(frozen=True)
class Workload:
    name: str
    make: Callable[[Path], None]
    deck: str | None  # None if the data are themselves a deck
    peers: tuple[Peer, ...] = ()
    # Gives ours in the order in which a peer prints its own. A peer may stop short.
    figures: Callable[[list[dict]], list[float]] | None = None
    flags: tuple[str, ...] = ()
    tolerance: float = 1e-6  # of the peer's figures
    table: str = ""  # the name of its data file, if workloads share one


def r(name, script, *packages, arguments=()):
    probe = "; ".join(f"library({package})" for package in ("stats", *packages))
    return Peer(name, ["Rscript", str(PEERS / script), *arguments], ["Rscript", "-e", probe])


def python(name, script, *arguments):
    command = [sys.executable, str(PEERS / script), *arguments]
    return Peer(name, command, [sys.executable, "-c", f"import {name}"])


def gretl(script):
    return Peer("gretl", ["gretlcli", "-b", str(PEERS / script)], ["gretlcli", "--version"])


def column(problem, table_name, name):
    table = next(table for table in problem["tables"] if table["name"] == table_name)
    return [row[table["columns"].index(name)] for row in table["rows"]]


def one_trial(problems):
    (trial,) = problems
    return (
        column(trial, "anova", "ss")[:3]
        + column(trial, "means", "mean")
        + column(trial, "pairs", "p")
    )


def every_trial(problems):
    return [ss for trial in problems for ss in column(trial, "anova", "ss")[:3]]


def coefficients(problems):
    return column(problems[0], "coefficients", "estimate") + column(
        problems[0], "coefficients", "se"
    )


def pair_variances(problems):
    return column(problems[0], "pair_ranking", "surface_variance")


def f_ratios(problems):
    return column(problems[0], "anova", "f")[:4]


def components(problems):
    return column(problems[0], "components", "variance") + column(problems[0], "blups", "mean")


def influence(problems):
    names = ("leverage", "studentised", "cook")
    return [value for name in names for value in column(problems[0], "influence", name)[::100]]


def every_response(problems):
    """Each response's F for entries, and then the first response's pairs."""
    tables = [table for problem in problems for table in problem["tables"]]
    ratios = [t["rows"][1][t["columns"].index("f")] for t in tables if t["name"] == "anova"]
    return ratios + column(problems[0], "pairs", "p")


def letters(problems):
    """The means, and then for each entry how many others share no letter with it."""
    levels, means, texts = (column(problems[0], "means", n) for n in ("level", "mean", "letters"))
    order = sorted(range(len(levels)), key=lambda row: int(levels[row]))
    spaced = any(" " in text for text in texts)
    own = [set(text.split() if spaced else text) for text in texts]
    differing = [0] * len(own)
    for pair in combinations(range(len(own)), 2):
        if own[pair[0]].isdisjoint(own[pair[1]]):
            for row in pair:
                differing[row] += 1
    return [means[row] for row in order] + [differing[row] for row in order]


SITES = "$EXEC LSQRS DATA={}\nMODEL y = site\nRANDOM site:rep gen gen:site\nMEANS gen\n"
TRIAL = "$EXEC LSQRS DATA={}\nCLASS a b\nMODEL y = a * b\n"
REGRESSION = "$EXEC MLREG DATA={}\nMODEL y = " + " + ".join(f"x{i}" for i in range(1, 21)) + "\n"
SCREENING = "$EXEC SCREEN DATA={}\nRESPONSE y\n"
VARIETIES = "$EXEC LSQRS DATA={}\nCLASS block variety site\nMODEL y = block + variety * site\n"
LOGS = "$EXEC MLREG DATA={}\nWHERE x1 > 0 AND x2 > 0\nMODEL y = log(x1) + log(x2)\n"
ENTRIES = (
    "$EXEC LSQRS DATA={{}}\nCLASS block entry\nMODEL {} = block + entry\n"
    "MEANS entry COMPARE=TUKEY\n"
)
MILLION = 1_000_000

WORKLOADS = [
    Workload(
        "W1",
        partial(data.small_trials, problems=1),
        TRIAL + "MEANS b COMPARE=TUKEY\n",
        (r("R, car, emmeans", "w1_emmeans.R", "car", "emmeans"), r("base R", "w1_base.R")),
        one_trial,
    ),
    Workload(
        "W2",
        partial(data.small_trials, problems=2000),
        TRIAL + "BY trial\n",
        (r("R, drop1", "w2.R"), gretl("w2.inp")),
        every_trial,
    ),
    Workload(
        "W3",
        partial(data.regression, rows=MILLION),
        REGRESSION,
        (r("R, fread, lm", "w3.R", "data.table", arguments=["W3.csv"]),),
        coefficients,
    ),
    Workload(
        "W4",
        partial(data.screening, rows=MILLION),
        SCREENING,
        (python("polars", "w4.py", "W4.csv"),),
        pair_variances,
    ),
    Workload(
        "W5",
        partial(data.variety_trial, rows=100_000),
        VARIETIES,
        (python("statsmodels", "w5.py"), gretl("w5.inp")),
        f_ratios,
    ),
    Workload(
        "W6",
        data.multi_site_trial,
        SITES,
        (r("R, lme4", "w6.R", "lme4"),),
        components,
        tolerance=1e-3,
    ),
    Workload(
        "W7",
        partial(data.regression, rows=MILLION),
        "$TAPE 2 FILE=W7.tap\n" + REGRESSION + "SAVE TAPE=2\n",
        (r("R, lm, fwrite", "w7.R", "data.table"),),
        coefficients,
        table="W3",
    ),
    Workload(
        "W8",
        partial(data.regression, rows=200_000),
        REGRESSION + "PRINT INFLUENCE\n",
        (r("R, lm, fwrite", "w8.R", "data.table"),),
        influence,
    ),
    Workload(
        "W9",
        partial(data.regression, rows=MILLION),
        LOGS,
        (r("R, fread, lm", "w9.R", "data.table", arguments=["W3.csv"]),),
        coefficients,
        table="W3",
    ),
    Workload(
        "W10",
        partial(data.regression, rows=MILLION, style="%r"),
        REGRESSION,
        (r("R, fread, lm", "w3.R", "data.table", arguments=["W10.csv"]),),
        coefficients,
    ),
    Workload(
        "W11",
        partial(data.many_responses, responses=2000),
        ENTRIES.format("y1..y2000"),
        (r("R, aov, TukeyHSD", "w11.R"),),
        every_response,
    ),
    Workload(
        "W12",
        data.many_entries,
        ENTRIES.format("y"),
        (r("R, lm, ptukey", "w12.R"),),
        letters,
    ),
    Workload("W8-plain", partial(data.regression, rows=200_000), REGRESSION, table="W8"),
    Workload("W8-plot", partial(data.regression, rows=200_000), REGRESSION + "PLOT\n", table="W8"),
    Workload(
        "W8-fitted",
        partial(data.regression, rows=200_000),
        REGRESSION + "PRINT FITTED\n",
        table="W8",
    ),
    Workload(
        "W9-17-digits",
        partial(data.regression, rows=MILLION, style="%r"),
        LOGS,
        (r("R, fread, lm", "w9.R", "data.table", arguments=["W10.csv"]),),
        coefficients,
        table="W10",
    ),
    Workload(
        "W4-words",
        partial(data.screening, rows=MILLION, labels=("north", "east", "south", "west")),
        SCREENING,
        (python("polars", "w4.py", "W4-words.csv"),),
        pair_variances,
    ),
    Workload("W3-tenfold", partial(data.regression, rows=10 * MILLION), REGRESSION),
    Workload(
        "W3-tenfold-two-workers",
        partial(data.regression, rows=10 * MILLION),
        REGRESSION,
        flags=("--jobs", "2"),
        table="W3-tenfold",
    ),
    Workload("W4-tenfold", partial(data.screening, rows=10 * MILLION), SCREENING),
    Workload("cards", partial(data.data_cards, cards=MILLION), None),
]
