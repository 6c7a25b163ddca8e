"""A chain-pooling problem of punched cards, as statements."""

from __future__ import annotations

from functools import partial

import numpy as np

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.restatement import Figures, Restatement, listing, words
from batchstat.jobs.pool10.problem import Pool10Problem
from batchstat.jobs.pool10.statements import response_name
from batchstat.jobs.pool10.strategies import Strategy
from batchstat.numerics.precision.exact import decimal_text
from batchstat.tape.blocks import Block

_LABEL = "LABEL"


def restate(problem: Pool10Problem, table: DataTable) -> Restatement:
    """The readings are Y1, Y2 and so on, as they are in hints and on a saved tape."""
    (response,) = problem.responses
    readings, block = response.columns, table.whole()
    labels = {_LABEL: words(problem.labels)} if any(problem.labels) else {}
    statements = [
        listing("READINGS" if readings[1:] else "RESPONSE", readings),
        listing("FACTORS", problem.factors),
        *([f"TRANSFORM {problem.function.upper()}"] if problem.function else []),
        *map(_strategy, problem.strategies),
    ]
    has_reading = np.logical_or.reduce([block[name].present for name in readings])
    is_lost = not has_reading[: 2 ** len(problem.factors)].all()
    return Restatement(
        [Block(block.rows, {**labels, **block.columns})],
        statements,
        partial(_expect, response.name, response_name(readings, problem.function), is_lost),
        comments=[
            "Each factor is -1 or 1, and 0 at a centre point. Its true levels may be put in."
        ],
        options=["LEGACY=YES"] if problem.legacy else [],
        unused=[_LABEL],
    )


def _strategy(strategy: Strategy | str) -> str:
    if isinstance(strategy, str):
        return f"STRATEGY {strategy}"
    numbers = {
        "RF": strategy.turn,
        "ALPHAF": strategy.alpha_f,
        "ALPHAU": strategy.alpha_u,
        "RETA": strategy.reta,
    }
    options = (f"{key}={decimal_text(n)}" for key, n in numbers.items() if n is not None)
    return f"STRATEGY MP={strategy.pooled} {' '.join(options)}"


def _expect(old_name: str, new_name: str, is_lost: bool, figures: Figures) -> Figures:
    if figures.name == "rows" and is_lost:
        figures.drop(
            "used", "dropped"
        )  # both estimate the run, but only punched cards count it as used
    figures.response = figures.response and new_name
    figures.change("equation", lambda equation: new_name + equation.removeprefix(old_name))
    if figures.name == "runs":
        # Statements list no labels, and put centre points in the order of their values.
        figures.drop("label")
        figures.is_ordered = False
    return figures
