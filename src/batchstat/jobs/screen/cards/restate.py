"""A screening problem of punched cards, as statements."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from fractions import Fraction

from batchstat.diagnostics import caution, counted, listed
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.restatement import ALL_DIGITS, Figures, Restatement, listing
from batchstat.jobs.screen.cards.observations import RESPONSES
from batchstat.jobs.screen.problem import ScreenProblem
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision.exact import decimal_text
from batchstat.tape.blocks import Block, Cells

_DIGITS_AFTER_DIVISION = 12


def restate(
    problem: ScreenProblem, table: DataTable, wanted: int, units: Mapping[int, bool], resumes: bool
) -> Restatement:
    """The problem as statements.

    `wanted` is the card's M. `units` are U1 and U2, each with whether a reel is mounted on it.
    """
    divisors = problem.responses
    endless = {name: d for name, d in divisors.items() if 10 ** d.bit_length() % d}
    exact = {name: d for name, d in divisors.items() if name not in endless}
    factors = problem.factors
    ranged = f"{factors[0]}..{factors[-1]}" if len(factors) > 3 else " ".join(factors)
    statements = [
        *(f"LET {name} = {name} / {divisor}" for name, divisor in endless.items()),
        listing("RESPONSE", divisors),
        f"FACTORS {ranged}",
        f"CLASS {ranged}",
        f"WAYS {problem.ways}",
        f"MINIMUM {problem.minimum}",
        "PRINT CELLS",
    ]
    losses = [
        caution(
            f"{name} is divided by {divisor}, which gives decimals that do not end",
            f"The table has {name} as punched. LET divides it, and rounds to 18 digits.",
        )
        for name, divisor in endless.items()
    ]
    if problem.ways < min(wanted, len(factors)):
        passes = counted(problem.ways, "pass", "passes")
        text = f"ALLEN stops this problem after {passes}, but statements cannot stop and resume"
        losses.append(caution(text, f"It ends there for good. WAYS {wanted} makes all the passes."))
    if resumes:
        text = "statements cannot resume from tapes"
        hint = "The observations are now in a table, and every pass is made afresh."
        losses.append(caution(text, hint))
    elif mounted := [unit for unit, is_mounted in units.items() if is_mounted]:
        where = f"unit{'s' * (len(mounted) > 1)} {listed(mounted)}"
        text = f"statements do not write SCREEN's observations and sums on {where}"
        losses.append(caution(text, "A later run needs no reels: it reads the table again."))
    unread = [name for name in RESPONSES if name not in divisors]
    return Restatement(
        (_divided(block, exact, unread) for block in table.blocks()),
        statements,
        _expect,
        losses,
        units=list(units)[resumes:],  # a resumed problem leaves U1 as it is
        digits=_DIGITS_AFTER_DIVISION if endless else ALL_DIGITS,
    )


def _divided(block: Block, divisors: Mapping[str, int], unread: Collection[str]) -> Block:
    columns = {name: cells for name, cells in block.columns.items() if name not in unread}
    for name, divisor in divisors.items():
        reciprocal = Decimals.of([decimal_text(Fraction(1, divisor))])
        columns[name] = Cells(block[name].numbers * reciprocal, block[name].codes)
    return Block(block.rows, columns)


def _expect(figures: Figures) -> Figures | None:
    return None if figures.name == "passes" else figures
