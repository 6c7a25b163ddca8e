"""MLREG's statements."""

from __future__ import annotations

from functools import partial

from msgspec.structs import replace

from batchstat.formats.statements.formula import parse_formula
from batchstat.formats.statements.script import PLOT, SAVE, TABLE_STATEMENTS, TITLE, WEIGHT, Script
from batchstat.formats.statements.statement import Syntax
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.jobs.common.separately import by_response
from batchstat.jobs.mlreg.problem import Problem
from batchstat.jobs.mlreg.report import solve

MODEL = Syntax("MODEL y ... = x1 + x2 ...", "the responses, and the terms in the order of fitting")
PRINT = Syntax("PRINT FITTED INVERSE INFLUENCE", "any of these further tables", repeats=True)
STATEMENTS = (TITLE, MODEL, *TABLE_STATEMENTS, WEIGHT, PRINT, PLOT, SAVE)


def read(script: Script, step: StepContext) -> TableAnalysis:
    problem = Problem(
        parse_formula(script.require(MODEL), script.column),
        script.optional_column(WEIGHT),
        script.choices(PRINT, ("FITTED", "INVERSE", "INFLUENCE")),
        script.flag(PLOT),
    )
    formula = problem.formula
    return by_response(
        script,
        {response: response.column for response in formula.responses},
        lambda own: partial(solve, replace(problem, formula=replace(formula, responses=own))),
    )
