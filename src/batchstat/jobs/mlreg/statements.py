"""MLREG's statements."""

from __future__ import annotations

from functools import partial

from batchstat.formats.statements.formula import parse_formula
from batchstat.formats.statements.script import BY, CLASS, LEVELS, PLOT, SAVE, TITLE, WEIGHT, Script
from batchstat.formats.statements.statement import Syntax
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.jobs.mlreg.problem import Problem
from batchstat.jobs.mlreg.report import solve

MODEL = Syntax("MODEL y ... = x1 + x2 ...", "the responses, and the terms in the order of fitting")
PRINT = Syntax("PRINT FITTED INVERSE INFLUENCE", "any of these further tables", repeats=True)
STATEMENTS = (TITLE, MODEL, CLASS, LEVELS, WEIGHT, BY, PRINT, PLOT, SAVE)


def read(script: Script, step: StepContext) -> TableAnalysis:
    problem = Problem(
        parse_formula(script.require(MODEL), script.column),
        script.optional_column(WEIGHT),
        script.choices(PRINT, ("FITTED", "INVERSE", "INFLUENCE")),
        script.flag(PLOT),
    )
    return partial(solve, problem)
