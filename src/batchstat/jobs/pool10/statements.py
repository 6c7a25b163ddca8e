"""POOL10's statements."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import partial

from batchstat import limits
from batchstat.formats.statements.script import PLOT, SAVE, TABLE_STATEMENTS, TITLE, Script
from batchstat.formats.statements.statement import Statement, Syntax
from batchstat.formats.statements.tokens import Token
from batchstat.jobs.common.factors import RESPONSE, factor_names
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.jobs.common.separately import each_alone
from batchstat.jobs.pool10 import strategies
from batchstat.jobs.pool10.problem import Pool10Problem, Response, asks_for_legacy
from batchstat.jobs.pool10.report import solve
from batchstat.jobs.pool10.strategies import Strategy
from batchstat.numerics.distributions.cochran import LEAST_ALPHA, MOST_ALPHA
from batchstat.numerics.precision.exact import decimal_text
from batchstat.numerics.precision.functions import FUNCTIONS

READINGS = Syntax("READINGS y1 y2 ...", "in place of RESPONSE: readings of one run, to be averaged")
FACTORS = Syntax(
    "FACTORS a b c ...", "the factors: two levels each, and perhaps a centre", repeats=True
)
TRANSFORM = Syntax("TRANSFORM LOG10", "takes LOG10, LOG or SQRT of each reading first")
STRATEGY = Syntax(
    "STRATEGY SECURITY | SMALL | LARGE | LENTH | FONLY ALPHA=a | "
    "MP=m RF=r ALPHAF=a ALPHAU=a RETA=r",
    "how terms are deleted; SECURITY unless given, and several may be",
    repeats=True,
)
BLOCK = Syntax("BLOCK b", "the block of each run; each block needs a label of its own")
WHOLEPLOT = Syntax("WHOLEPLOT a b ...", "the factors that were set once for several runs")
PRINT = Syntax("PRINT EFFECTS", "lists the full effects, with their verdicts", repeats=True)
STATEMENTS = (
    TITLE,
    RESPONSE,
    READINGS,
    FACTORS,
    BLOCK,
    WHOLEPLOT,
    TRANSFORM,
    STRATEGY,
    *TABLE_STATEMENTS,
    PRINT,
    PLOT,
    SAVE,
)

_NUMBERS = ("MP", "RF", "ALPHAF", "ALPHAU", "RETA")


def read(script: Script, step: StepContext) -> TableAnalysis:
    function = ""
    if statement := script.get(TRANSFORM):
        function = statement.word().choice("TRANSFORM", [f.upper() for f in FUNCTIONS]).lower()
    responses = _responses(script, function)
    factors = factor_names(script, FACTORS, [name for r in responses for name in r.columns])
    chosen = [strategy for statement in script.all(STRATEGY) for strategy in _strategies(statement)]
    if len(chosen) > limits.STRATEGIES:
        text = f"there are over {limits.STRATEGIES} strategies"
        raise script.all(STRATEGY)[-1].keyword.error(text, "Share them among steps.")
    block, whole_plot = script.optional_column(BLOCK), script.get(WHOLEPLOT)
    if block in (*factors, *(name for response in responses for name in response.columns)):
        word = script.require(BLOCK).word()
        text = f"{word.text} cannot name the blocks and be a factor or a response as well"
        raise word.error(text, "Take it out of one of the two statements.")
    script.classes.update([block] if block else [])
    for word in script.column_words(WHOLEPLOT):
        if script.column(word) not in factors:
            raise word.error(f"{word.text} is not a factor", "List it in FACTORS too.")
    problem = Pool10Problem(
        responses,
        factors,
        function,
        tuple(chosen) or (strategies.DEFAULT,),
        asks_for_legacy(step),
        step.digits,
        script.flag(PLOT),
        block=block,
        whole_plot=tuple(script.columns(WHOLEPLOT)),
        whole_plot_place=whole_plot.keyword.place if whole_plot else None,
        print_effects=bool(script.choices(PRINT, ("EFFECTS",))),
    )
    each_alone(script, [name for response in responses for name in response.columns])
    return partial(solve, problem)


def _responses(script: Script, function: str) -> tuple[Response, ...]:
    readings = script.get(READINGS)
    groups: list[tuple[str, ...]]
    if readings is None:
        script.require(RESPONSE)
        groups = [(name,) for name in script.columns(RESPONSE)]
    elif script.get(RESPONSE):
        hint = "Keep RESPONSE to analyse columns one by one, or READINGS to average them."
        raise readings.keyword.error("a step cannot have both RESPONSE and READINGS", hint)
    else:
        groups = [tuple(script.columns(READINGS))]
    return tuple(Response(response_name(columns, function), columns) for columns in groups)


def response_name(columns: tuple[str, ...], function: str) -> str:
    functions = " ".join(filter(None, ["mean" * (len(columns) > 1), function]))
    return f"{functions}({', '.join(columns)})" if functions else columns[0]


def _strategies(statement: Statement) -> Iterator[Strategy | str]:
    arguments = statement.arguments(["ALPHA", *_NUMBERS])
    options = arguments.options
    known = (*strategies.NAMES, strategies.LENTH, strategies.F_ONLY)
    names = [word.choice("a strategy", known) for word in arguments.words]
    if not names and not options:
        raise statement.error("this STRATEGY statement is not complete")
    if "ALPHA" in options and strategies.F_ONLY not in names:
        hint = "Write STRATEGY FONLY ALPHA=.5, or give ALPHAF= and ALPHAU=."
        raise options["ALPHA"].error("ALPHA= belongs to FONLY", hint)
    if numbers := [key for key in _NUMBERS if key in options]:
        if names:
            hint = "Give a name or the numbers. For both, write two STRATEGY statements."
            has = "has no" if names[0] == strategies.LENTH else "has its own"
            raise options[numbers[0]].error(f"{names[0]} {has} {numbers[0]}", hint)
        yield _custom(statement, options)
    for name in names:
        is_f_only = name == strategies.F_ONLY
        yield strategies.f_only(_alpha(options, "ALPHA", Fraction(1, 2))) if is_f_only else name


def _custom(statement: Statement, options: Mapping[str, Token]) -> Strategy:
    alpha_f, alpha_u = (_alpha(options, key, Fraction(1)) for key in ("ALPHAF", "ALPHAU"))
    turn = options["RF"].number("RF") if "RF" in options else None
    if turn is not None and turn < 0:
        raise options["RF"].error("RF is negative", "Give 0 or more.")
    if turn is None and alpha_f == 1:
        turn = Fraction(0)
    if turn is None and alpha_u < 1:
        hint = "Add RF=r. U tests then take over from F tests after r times N0 steps."
        raise statement.keyword.error("a strategy with both F and U tests needs RF", hint)
    reta = options["RETA"].number("RETA") if "RETA" in options else Fraction(1)
    if not 0 <= reta <= 1:
        raise options["RETA"].error("RETA is not a share", "Give a number from 0 to 1.")
    word = options.get("MP")
    pooled = word.integer("MP", 0, limits.TWO_LEVEL_RUNS - 1) if word else 0
    return Strategy(pooled, turn, alpha_f, alpha_u, reta, place=word.place if word else None)


def _alpha(options: Mapping[str, Token], key: str, default: Fraction) -> Fraction:
    alpha = options[key].number(key) if key in options else default
    if alpha != 1 and not LEAST_ALPHA <= alpha <= MOST_ALPHA:
        bounds = f"from {decimal_text(LEAST_ALPHA)} to {decimal_text(MOST_ALPHA)}"
        hint = f"Give a level {bounds}, or 1 to leave that test out."
        raise options[key].error(f"{key} cannot be {options[key].text}", hint)
    return alpha
