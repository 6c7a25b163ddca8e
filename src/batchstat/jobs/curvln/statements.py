"""CURVLN's statements."""

from __future__ import annotations

from functools import partial

from msgspec.structs import replace

from batchstat import limits
from batchstat.formats.statements.formula import Formula
from batchstat.formats.statements.formula_parser import parse_formula
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.statements.script import PLOT, SAVE, TABLE_STATEMENTS, TITLE, WEIGHT, Script
from batchstat.formats.statements.statement import Statement, Syntax
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.jobs.common.question_statements import PREDICT, read_questions, settings
from batchstat.jobs.common.separately import by_response
from batchstat.jobs.curvln.calibration import reading_names
from batchstat.jobs.curvln.problem import CurvlnProblem, Reading
from batchstat.jobs.curvln.report import solve
from batchstat.stats.inference.questions import Word

MODEL = Syntax("MODEL y ... = x", "the responses, and the one quantity they depend on")
DEGREE = Syntax("DEGREE n", "the highest degree to fit")
PRINT = Syntax("PRINT TRANSFORM POLYNOMIALS FITTED", "any of these further tables", repeats=True)
CALIBRATE = Syntax(
    "CALIBRATE y=value [READINGS=n]",
    "the x at which the line gives this mean reading",
    repeats=True,
)
STATEMENTS = (
    TITLE,
    MODEL,
    DEGREE,
    *TABLE_STATEMENTS,
    WEIGHT,
    PREDICT,
    CALIBRATE,
    PRINT,
    PLOT,
    SAVE,
)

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
    problem = CurvlnProblem(
        terms[0][0],
        formula.responses,
        degree.integer("the degree", 0, limits.POWER),
        _ALWAYS | script.choices(PRINT, ("TRANSFORM", "POLYNOMIALS", "FITTED")),
        script.flag(PLOT),
        degree_place=degree.place,
        weight=script.optional_column(WEIGHT),
        questions=read_questions(script, formula, model),
        readings=tuple(_reading(script, statement, formula) for statement in script.all(CALIBRATE)),
    )
    if problem.readings and problem.degree != 1:
        raise degree.error("CALIBRATE needs a straight line", "Give DEGREE 1.")
    columns = {response: response.column for response in formula.responses}
    return by_response(
        script, columns, lambda responses: partial(solve, replace(problem, responses=responses))
    )


def _reading(script: Script, statement: Statement, formula: Formula) -> Reading:
    responses = [name for y in formula.responses for name in reading_names(y)]
    weight = script.optional_column(WEIGHT)
    values: dict[str, Word] = {}
    count = None
    for key, value in settings(statement):
        # The reading comes first, so its column may be called "readings" too.
        if (
            key.text.upper() == "READINGS"
            and count is None
            and (values or key.text not in responses)
        ):
            count = value.integer("READINGS", 1)
            continue
        name = script.column(key)
        if name in values:
            raise statement.error(f"{name} is given twice", key)
        if name not in (*responses, weight):
            example = quoted_name(reading_names(formula.responses[0])[0])
            hint = f"Give the reading of one, as in CALIBRATE {example}=15."
            raise key.error(f"{name} is not a response", hint)
        values[name] = Word(value.text, value.place)
    named = [name for name in values if name in responses]
    if len(named) != 1:
        raise statement.error("CALIBRATE needs the reading of one response")
    return Reading(named[0], values.pop(named[0]), count or 1, values)
