"""CURVLN's statements."""

from __future__ import annotations

from functools import partial

from msgspec.structs import replace

from batchstat import limits
from batchstat.formats.statements.formula import parse_formula
from batchstat.formats.statements.script import PLOT, SAVE, TABLE_STATEMENTS, TITLE, Script
from batchstat.formats.statements.statement import Syntax
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.jobs.common.separately import by_response
from batchstat.jobs.curvln.problem import Problem
from batchstat.jobs.curvln.report import solve

MODEL = Syntax("MODEL y ... = x", "the responses, and the one quantity they depend on")
DEGREE = Syntax("DEGREE n", "the highest degree to fit")
PRINT = Syntax("PRINT TRANSFORM POLYNOMIALS FITTED", "any of these further tables", repeats=True)
STATEMENTS = (TITLE, MODEL, DEGREE, *TABLE_STATEMENTS, PRINT, PLOT, SAVE)

_ALWAYS = frozenset({"SUMMARY", "DEGREES", "COEFFICIENTS", "ORTHONORMAL"})


def read(script: Script, step: StepContext) -> TableAnalysis:
    model = script.require(MODEL)
    formula = parse_formula(model, script.column)
    terms = formula.terms
    if not formula.constant or [len(term) for term in terms] != [1] or terms[0][0].power > 1:
        raise model.keyword.error(
            "CURVLN fits a constant and the powers of a single quantity",
            "Write MODEL y = x, and give the degree with DEGREE. For other models use MLREG.",
        )
    degree = script.require(DEGREE).word()
    problem = Problem(
        terms[0][0],
        formula.responses,
        degree.integer("the degree", 0, limits.POWER),
        _ALWAYS | script.choices(PRINT, ("TRANSFORM", "POLYNOMIALS", "FITTED")),
        script.flag(PLOT),
        degree_place=degree.place,
    )
    columns = {response: response.column for response in formula.responses}
    return by_response(script, columns, lambda own: partial(solve, replace(problem, responses=own)))
