"""NOVAN's statements."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

from batchstat import limits
from batchstat.diagnostics import Place
from batchstat.formats.statements.script import PLOT, TABLE_STATEMENTS, TITLE, Script
from batchstat.formats.statements.statement import Statement, Syntax
from batchstat.formats.statements.tokens import QUOTED, Token, tokens
from batchstat.jobs.common.factors import RESPONSE, factor_names
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.jobs.common.separately import each_alone
from batchstat.jobs.novan.problem import DEFAULT_POOL, NovanProblem
from batchstat.jobs.novan.report import solve

FACTORS = Syntax(
    "FACTORS a b c ...", "the factors, which are crossed with one another", repeats=True
)
QUANTITATIVE = Syntax(
    "QUANTITATIVE c ...", "factors to split into trends, spaced by their own values", repeats=True
)
REPLICATE = Syntax("REPLICATE rep", "the column that names complete replicates, or blocks")
POOL = Syntax("POOL n | NONE", "pools interactions of n and more factors; the default is 3")
FRACTION = Syntax(
    "FRACTION [a:b ...] [ORDER=n]",
    "a Latin square or a like plan: main effects are tested, and the interactions asked for",
)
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

_NAME_OR_COLON = re.compile(rf"{QUOTED}|[:*]|[^:*\s]+")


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
    fraction = script.get(FRACTION)
    if fraction and len(factors) < 2:
        raise fraction.keyword.error("one factor has no fraction", "Remove this.")
    interactions, order = _interactions(script, fraction, factors) if fraction else ({}, 1)
    problem = NovanProblem(
        tuple(responses),
        factors,
        frozenset(script.columns(QUANTITATIVE)),
        replicate,
        _pool(script, fraction is not None),
        fraction is not None,
        bool(script.choices(PRINT, ("COMPONENTS",))),
        script.flag(PLOT),
        interactions=interactions,
        order=order,
        fraction_place=fraction.keyword.place if fraction else None,
    )
    each_alone(script, responses)
    return partial(solve, problem)


def _interactions(
    script: Script, statement: Statement, factors: Sequence[str]
) -> tuple[dict[tuple[str, ...], Place], int]:
    """The terms that FRACTION names, and its ORDER."""
    arguments = statement.arguments(["ORDER"])
    order = arguments.options["ORDER"].integer("ORDER", 1) if arguments.options else 1
    terms: list[list[Token]] = []
    colon = None
    for token in tokens(_rejoined(arguments.words), _NAME_OR_COLON):
        if token.is_symbol(":", "*"):
            if colon or not terms or token.text == "*":
                raise statement.error("an interaction is factors joined by colons", token)
            colon = token
        elif script.column(token) not in factors:
            raise token.error(f"{token.text} is not a factor", "List it in FACTORS too.")
        elif colon:
            terms[-1].append(token)
            colon = None
        else:
            terms.append([token])
    if colon:
        raise statement.error("no factor follows this colon", colon)
    places: dict[tuple[str, ...], Place] = {}
    for words in terms:
        names = tuple(sorted(script.listed(words)))
        if len(names) == 1:
            hint = "Main effects are always fitted. Write an interaction like a:b."
            raise words[0].error(f"{names[0]} is not an interaction", hint)
        if names in places:
            raise words[0].error(f"{':'.join(names)} is listed twice", "Remove one.")
        places[names] = words[0].place
    return places, order


def _rejoined(words: Sequence[Token]) -> list[Token]:
    """Words that stand together as one stretch, since a blank splits a:"b c" inside its quotes."""
    stretches: list[Token] = []
    for word in words:
        last = stretches[-1] if stretches else None
        if last and last.card is word.card and not word.card.text[last.end : word.start].strip():
            stretches[-1] = Token("", word.card, last.start, word.end)
        else:
            stretches.append(word)
    return stretches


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
        hint = "Remove POOL, and write FRACTION a:b or FRACTION ORDER=2."
        raise word.error("POOL gives a fraction no interactions to test", hint)
    return pool
