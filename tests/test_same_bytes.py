"""The same deck gives the same bytes, whatever the machine is like."""

import os
import platform
import random
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import DECKS, ROOT, command, csv_text

import batchstat
from batchstat.numerics.linear import normal_equations

X86 = platform.machine().lower() in ("x86_64", "amd64")
OLD_KERNEL, OTHER_KERNEL = ("PRESCOTT", "NEHALEM") if X86 else ("ARMV8", "CORTEXA53")

MACHINES = {
    "old processor": {
        "OPENBLAS_CORETYPE": OLD_KERNEL,
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONHASHSEED": "1",
        "LC_ALL": "C",
        "PYTHONCOERCECLOCALE": "0",
        "PYTHONUTF8": "0",
        "TZ": "Pacific/Kiritimati",
    },
    "other processor": {
        "OPENBLAS_CORETYPE": OTHER_KERNEL,
        "OPENBLAS_NUM_THREADS": "2",
        "PYTHONHASHSEED": "2",
        "PYTHONIOENCODING": "cp1252",
        "TZ": "America/St_Johns",
    },
    "many threads": {"OPENBLAS_NUM_THREADS": "5", "PYTHONHASHSEED": "3"},
}
WIDE = """$OPTION DIGITS=15
$EXEC LSQRS DATA=wide.csv
TITLE Trop de variétés
CLASS block variety site
MODEL y = block + variety * site + x
SS    1 2 3
MEANS variety COMPARE=TUKEY
$EXEC MLREG DATA=wide.csv
CLASS block variety site
MODEL y = block + variety * site + x
"""
WORDS = """$exec lsqrs data=*
title Variétés in Diyarbak\u0131r
class SITE
model yield = Site + SOWING
means sowing compare=sidak
$data
site,sowing,yield
\u0130zmir,3 Mar 2021,1234.5
\u0130zmir,12 Oct 2020,1250.25
Ülm,3 Mar 2021,1100.5
Ülm,12 Oct 2020,1190.75
zile,3 Mar 2021,990.5
zile,12 Oct 2020,1010.5
"""


@pytest.fixture(scope="module")
def decks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("same") / "decks"
    shutil.copytree(DECKS, folder)
    rng = random.Random(7)
    cells = [(v, s) for v in range(45) for s in range(3) for _ in range(rng.randint(2, 5))]
    rows = [
        (rng.randrange(6), v, s, rng.randrange(999) / 10, rng.randrange(999) / 100)
        for v, s in cells
    ]
    (folder / "wide.csv").write_text(csv_text(["block", "variety", "site", "x", "y"], rows))
    (folder / "wide.deck").write_text(WIDE, "utf-8")
    return sorted(folder.glob("*.deck"))


def outputs(decks, folder, environment):
    done = command(
        "run", *decks, "--json", "all.json", cwd=folder, env={**os.environ, **environment}
    )
    assert done.returncode == 0, done.stderr
    return done.stdout, (folder / "all.json").read_bytes()


@pytest.fixture(scope="module")
def here(decks):
    return outputs([deck.name for deck in decks], decks[0].parent, {})


@pytest.mark.parametrize("machine", MACHINES)
def test_listings_and_json(machine, decks, here, tmp_path):
    assert outputs(decks, tmp_path, MACHINES[machine]) == here


def has_decimal_comma(environment):
    script = "import locale as l; l.setlocale(l.LC_ALL, ''); print(l.localeconv()['decimal_point'])"
    line = [sys.executable, "-c", script]
    done = subprocess.run(line, env=os.environ | environment, capture_output=True, check=False)
    return done.stdout.strip() == b","


@pytest.mark.parametrize("locale", ["de_DE.UTF-8", "tr_TR.ISO-8859-9"])
def test_locales(locale, folder):
    """Both have a decimal comma. The second also has another encoding, and two kinds of i."""
    environment = {"LC_ALL": locale, "PYTHONUTF8": "0"}
    if not has_decimal_comma(environment) and shutil.which("localedef"):
        source, code = locale.split(".")
        line = ["localedef", "-i", source, "-f", code, folder / locale]
        subprocess.run(line, capture_output=True, check=False)
        environment["LOCPATH"] = str(folder)
    if not has_decimal_comma(environment):
        pytest.skip(f"the locale {locale} is not installed, and localedef cannot make it")
    (folder / "a.deck").write_text(WORDS, "utf-8")
    cases = [folder / "a.deck", DECKS / "stacked.deck"]
    assert outputs(cases, folder, environment) == outputs(cases, folder, {"LC_ALL": "C"})


def test_the_listings_compared_are_the_golden_ones(here):
    for golden in (ROOT / "tests/golden").glob("*.lst"):
        assert golden.read_bytes() in here[0]


def test_the_wide_model_takes_the_refinement_path(decks, monkeypatch):
    widths, solver = [], normal_equations.WideSolver
    monkeypatch.setattr(
        normal_equations, "WideSolver", lambda sums, n: widths.append(n) or solver(sums, n)
    )
    monkeypatch.delattr(normal_equations.NormalEquations, "_last_resort")
    assert batchstat.run(decks[0].with_name("wide.deck")).status == 0
    assert sum(width > 135 for width in widths) >= 2


def test_the_kernels_really_differ():
    script = "import numpy as n; a = n.random.default_rng(0).random((300, 300))\n"
    script += "print(hash((a @ a).tobytes()))"
    products = {
        subprocess.check_output(
            [sys.executable, "-c", script], env={**os.environ, **machine, "PYTHONHASHSEED": "0"}
        )
        for machine in MACHINES.values()
    }
    blas = np.show_config("dicts")["Build Dependencies"]["blas"]["name"]
    if not (X86 and "openblas" in blas) and len(products) == 1:
        pytest.skip("this BLAS has one kernel for all of these settings")
    assert len(products) > 1
