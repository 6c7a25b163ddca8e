"""NOVAN's statements."""

from __future__ import annotations

from functools import partial

from batchstat import limits
from batchstat.formats.statements.script import PLOT, TABLE_STATEMENTS, TITLE, Script
from batchstat.formats.statements.statement import Syntax
from batchstat.jobs.common.factors import RESPONSE, factor_names
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.jobs.common.separately import each_alone
from batchstat.jobs.novan.problem import DEFAULT_POOL, Problem
from batchstat.jobs.novan.report import solve

FACTORS = Syntax(
    "FACTORS a b c ...", "the factors, which are crossed with one another", repeats=True
)
QUANTITATIVE = Syntax(
    "QUANTITATIVE c ...", "factors to split into trends, spaced by their own values", repeats=True
)
REPLICATE = Syntax("REPLICATE rep", "the column that names complete replicates, or blocks")
POOL = Syntax("POOL n | NONE", "pools interactions of n and more factors; the default is 3")
FRACTION = Syntax("FRACTION", "a Latin square or a like plan: only main effects are tested")
PRINT = Syntax("PRINT COMPONENTS", "adds every single degree of freedom", repeats=True)
STATEMENTS = (
    TITLE,
    RESPONSE,
    FACTORS,
    QUANTITATIVE,
    REPLICATE,
    POOL,
    FRACTION,
    *TABLE_STATEMENTS,
    PRINT,
    PLOT,
)


def read(script: Script, step: StepContext) -> TableAnalysis:
    if word := step.options.get("TENSORS"):
        hint = "Remove it. With DATA=, QUANTITATIVE takes the spacing from a factor's own values."
        raise word.error("TENSORS= applies only to the card form", hint)
    script.require(RESPONSE)
    responses = script.columns(RESPONSE)
    factors = factor_names(script, FACTORS, responses)
    for word in script.column_words(QUANTITATIVE):
        if script.column(word) not in factors:
            raise word.error(f"{word.text} is not a factor", "List it in FACTORS too.")
    replicate = script.optional_column(REPLICATE)
    if replicate in (*factors, *responses):
        word = script.require(REPLICATE).word()
        text = f"{word.text} cannot name the replicates and be a factor or a response as well"
        raise word.error(text, "Take it out of one of the two statements.")
    fraction = script.flag(FRACTION)
    if fraction and len(factors) < 2:
        raise script.require(FRACTION).keyword.error("one factor has no fraction", "Remove this.")
    problem = Problem(
        tuple(responses),
        factors,
        frozenset(script.columns(QUANTITATIVE)),
        replicate,
        _pool(script, fraction),
        fraction,
        bool(script.choices(PRINT, ("COMPONENTS",))),
        script.flag(PLOT),
    )
    each_alone(script, responses)
    return partial(solve, problem)


def _pool(script: Script, fraction: bool) -> int:
    statement = script.get(POOL)
    if statement is None:
        return 2 if fraction else DEFAULT_POOL
    word = statement.word()
    if word.text.upper() == "NONE":
        pool = limits.FACTORS + 1
    elif word.text[:1].isalpha():
        raise statement.error(f"POOL cannot be '{word.text}'", word)
    else:
        pool = word.integer("POOL", 2)
    if fraction and pool != 2:
        raise word.error("a fraction has no interactions to test", "Remove POOL, or use LSQRS.")
    return pool
