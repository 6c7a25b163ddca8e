"""Helpers that many test files use."""

import subprocess
import sys
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from click.testing import CliRunner

import batchstat
from batchstat.cli import main

ROOT = Path(__file__).resolve().parent.parent
DECKS = ROOT / "examples" / "decks"
NIST = ROOT.parent / "shared" / "nist"
FIELD = ROOT.parent / "shared" / "data" / "field"
INDUSTRY = FIELD.parent / "industry"

needs_data = pytest.mark.skipif(
    not FIELD.is_dir(), reason="the published trials are not beside the project in shared/data"
)
needs_nist = pytest.mark.skipif(
    not NIST.is_dir(), reason="NIST's reference data sets are not beside the project in shared/nist"
)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs a POSIX system")


def csv_text(names, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [names, *rows])


def inline(program, statements, table, options=""):
    """The text of a deck whose table is inline."""
    return f"$EXEC {program} DATA=* {options}\n{statements}\n$DATA\n{table}\n"


def solved(deck):
    """The one problem of a deck, which must run."""
    (problem,) = batchstat.run(deck).problems
    assert problem.status == "ok", problem.messages
    return problem


def rejection(deck):
    """The error of the first problem that is rejected."""
    errors = [
        m.text for p in batchstat.run(deck).problems for m in p.messages if m.severity == "error"
    ]
    assert errors, "no problem was rejected"
    return errors[0]


def by_first_column(table):
    return {row[0]: record for row, record in zip(table.rows, table.records(), strict=True)}


def printed(text):
    """A published figure, which compares equal to whatever rounds to it."""
    unit = Decimal(1).scaleb(Decimal(text).as_tuple().exponent)
    return pytest.approx(float(text), rel=0, abs=float(unit) * 0.5001)


def all_printed(text):
    return [printed(word) for word in text.replace(",", " ").split()]


def rounded(value, digits):
    """A fraction to so many significant digits, half away from zero."""
    return Context(digits, ROUND_HALF_UP).divide(value.numerator, value.denominator)


def solve_exactly(matrix, right):
    """Plain Gauss-Jordan elimination in fractions, as an oracle. The matrix must be regular."""
    rows = [[Fraction(x) for x in [*row, *more]] for row, more in zip(matrix, right, strict=True)]
    for k in range(len(rows)):
        pivot = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [x / rows[k][k] for x in rows[k]]
        for i, row in enumerate(rows):
            if i != k:
                rows[i] = [x - row[k] * y for x, y in zip(row, rows[k], strict=True)]
    return [row[len(rows) :] for row in rows]


def command(*arguments, **options):
    """Run the command line in a child process, as a user would."""
    line = [sys.executable, "-m", "batchstat", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, check=False, timeout=120, **options)


def invoke(*arguments, **options):
    """Run the command line in this process, which is quicker."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


def f_ratio(problem, source, response=None):
    return by_first_column(problem.table("anova", response))[source]["f"]


def cautions(deck):
    return [caution.text for caution in batchstat.run(deck).cautions]
