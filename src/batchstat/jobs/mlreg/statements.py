"""MLREG's statements."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from itertools import combinations

from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import InputError, listed
from batchstat.formats.statements.formula import Formula, Term, Variable, term_name
from batchstat.formats.statements.formula_parser import parse_formula
from batchstat.formats.statements.script import PLOT, SAVE, TABLE_STATEMENTS, TITLE, WEIGHT, Script
from batchstat.formats.statements.statement import Syntax
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.jobs.common.question_statements import CHECKS, HYPOTHESIS, PREDICT, read_questions
from batchstat.jobs.common.separately import by_response
from batchstat.jobs.mlreg.problem import MlregProblem
from batchstat.jobs.mlreg.report import solve
from batchstat.stats.inference.questions import SubsetsRequest, SurfaceRequest

MODEL = Syntax("MODEL y ... = x1 + x2 ...", "the responses, and the terms in the order of fitting")
PRINT = Syntax(
    "PRINT FITTED INVERSE INFLUENCE LACKOFFIT BOXCOX", "any of these further tables", repeats=True
)
SUBSETS = Syntax("SUBSETS [BEST=3]", "the best models of each size")
SURFACE = Syntax(
    "SURFACE a b ... [ORDER=1] [GOAL=MIN]", "adds a response surface in these factors to MODEL"
)
CODE = Syntax(
    "CODE a ... [CENTRE=c] [STEP=s]", "a factor of SURFACE is coded as (a - c) / s", repeats=True
)
STATEMENTS = (
    *(TITLE, MODEL, *TABLE_STATEMENTS, WEIGHT),
    *(PREDICT, HYPOTHESIS, SUBSETS, SURFACE, CODE, PRINT, PLOT, SAVE),
)

_BEST, _MOST_BEST = 3, 100


def read(script: Script, step: StepContext) -> TableAnalysis:
    model = script.require(MODEL)
    formula, surface = _with_surface(script, parse_formula(model, script.column))
    problem = MlregProblem(
        formula,
        script.optional_column(WEIGHT),
        script.choices(PRINT, ("FITTED", "INVERSE", "INFLUENCE", *CHECKS)),
        script.flag(PLOT),
        questions=read_questions(script, formula, model),
        subsets=_subsets(script),
        surface=surface,
    )
    return by_response(
        script,
        {response: response.column for response in formula.responses},
        lambda responses: partial(
            solve, replace(problem, formula=replace(formula, responses=responses))
        ),
    )


def _subsets(script: Script) -> SubsetsRequest | None:
    statement = script.get(SUBSETS)
    if statement is None:
        return None
    arguments = statement.arguments(["BEST"])
    if arguments.words:
        raise statement.error("SUBSETS chooses among all the terms of MODEL", arguments.words[0])
    best = arguments.options.get("BEST")
    count = best.integer("BEST", 1, _MOST_BEST) if best else _BEST
    return SubsetsRequest(count, statement.keyword.place)


def _with_surface(script: Script, formula: Formula) -> tuple[Formula, SurfaceRequest | None]:
    statement = script.get(SURFACE)
    if statement is None:
        for code in script.all(CODE):
            raise code.keyword.error("there is no SURFACE to code", "Add one, such as SURFACE a b.")
        return formula, None
    arguments = statement.arguments(["ORDER", "GOAL"])
    words, options = script.column.expanded(arguments.words), arguments.options
    if not words:
        raise statement.error("this SURFACE names no factor")
    if len(words) > limits.SURFACE_FACTORS:
        text = f"a surface may have up to {limits.SURFACE_FACTORS} factors"
        raise words[limits.SURFACE_FACTORS].error(text, "Screen them first, with POOL10.")
    if not formula.constant:
        raise statement.keyword.error(
            "a surface needs a constant", "Take the - 1 or 0 out of MODEL."
        )
    names = script.listed(words)
    factors = tuple(Variable(n, place=word.place) for n, word in zip(names, words, strict=True))
    for factor in factors:
        if any(response.column == factor.column for response in formula.responses):
            text = f"{factor} is both a response and a factor"
            raise InputError(text, "Take it out of SURFACE.", factor.place)
    order = options["ORDER"].integer("ORDER", 1, 2) if "ORDER" in options else 2
    goal = options["GOAL"].choice("GOAL", ("MAX", "MIN")) if "GOAL" in options else ""
    added: list[Term] = [(factor,) for factor in factors]
    if order == 2:
        added += [*combinations(factors, 2), *((replace(f, power=2),) for f in factors)]
    other_terms = [term for term in formula.terms if set(term) not in map(set, added)]
    for term in other_terms:
        if shared := [variable for variable in term if variable.column in names]:
            text = f"{term_name(term)} is not part of a surface of order {order}"
            hint = f"{shared[0].column} is a factor of SURFACE, so take this term out of MODEL."
            raise InputError(text, hint, shared[0].place)
    centres, steps = _codes(script, names)
    request = SurfaceRequest(
        factors, order, goal, centres, steps, len(other_terms), statement.keyword.place
    )
    return replace(formula, terms=(*other_terms, *added)), request


def _codes(script: Script, factors: list[str]) -> tuple[dict[str, Fraction], dict[str, Fraction]]:
    centres: dict[str, Fraction] = {}
    steps: dict[str, Fraction] = {}
    for statement in script.all(CODE):
        arguments = statement.arguments(["CENTRE", "STEP"])
        centre, step = arguments.options.get("CENTRE"), arguments.options.get("STEP")
        if not arguments.words or not arguments.options:
            raise statement.error("CODE needs a factor, and its CENTRE or STEP")
        if step and step.number("STEP") <= 0:
            raise step.error(f"STEP cannot be {step.text}", "Give a positive number.")
        for word in script.column.expanded(arguments.words):
            name = script.column(word)
            if name not in factors:
                hint = f"Its factors are {listed(factors)}."
                raise word.error(f"{name} is not a factor of SURFACE", hint)
            if name in centres or name in steps:
                raise word.error(f"{name} is coded twice", "Give CENTRE and STEP in one CODE.")
            centres |= {name: centre.number("CENTRE")} if centre else {}
            steps |= {name: step.number("STEP")} if step else {}
    return centres, steps
