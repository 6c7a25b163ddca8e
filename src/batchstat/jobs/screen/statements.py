"""SCREEN's statements."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.statements.script import (
    BY,
    PLOT,
    SEPARATELY,
    TABLE_STATEMENTS,
    TITLE,
    Script,
)
from batchstat.formats.statements.statement import Statement, Syntax
from batchstat.formats.statements.tokens import Token
from batchstat.jobs.common.factors import RESPONSE, listed_factors
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.jobs.common.separately import by_response
from batchstat.jobs.screen.problem import MOST_WAYS, Binning, LevelWeights, ScreenProblem
from batchstat.jobs.screen.report import solve

FACTORS = Syntax("FACTORS a b ...", "the candidates; by default, every other column", True)
BINS = Syntax(
    "BINS [x ...] N=4 METHOD=EQUAL|QUANTILE|OPTIMAL, or BINS x CUTS=44,62,80",
    "how columns of numbers are cut into levels; with no column, the rule for the rest",
    True,
)
WEIGHTS = Syntax(
    "WEIGHTS x 1 1 1 3, or WEIGHTS COUNT",
    "a weight for each level of x; COUNT weights every cell by its count less one",
    True,
)
WAYS = Syntax("WAYS n", "1 for single factors, 2 for pairs too (the default), 3 for triples")
MINIMUM = Syntax("MINIMUM n", "the least count for which a cell has a variance; 2 by default")
TOP = Syntax("TOP n", "how many of the best are shown in full; 3 by default")
KEEP = Syntax("KEEP n", "only the n best factors enter the three-way pass")
PRINT = Syntax("PRINT CELLS EXPLAINED", "every cell; the share of the variance explained", True)
STATEMENTS = (
    *(TITLE, RESPONSE, FACTORS, *TABLE_STATEMENTS, BINS, WEIGHTS),
    *(WAYS, MINIMUM, TOP, KEEP, PRINT, PLOT),
)

_METHODS = ("EQUAL", "QUANTILE", "OPTIMAL")


def read(script: Script, step: StepContext) -> TableAnalysis:
    resume = step.options.get("RESUME")
    if resume and resume.choice("RESUME", ("YES", "NO")) == "YES":
        hint = "Remove it, or remove DATA= and give the parameter card."
        raise resume.error("RESUME applies only to a step of cards", hint)
    script.require(RESPONSE)
    responses = script.columns(RESPONSE)
    factors = _factors(script, responses)
    default_bins, bins = _bins(script, factors)
    pooled, weights = _weights(script, factors)
    ways = _count(script, WAYS, 1, MOST_WAYS) or 2
    if (keep := script.get(KEEP)) and ways < MOST_WAYS:
        hint = "Add WAYS 3, or remove KEEP."
        raise keep.keyword.error("KEEP chooses the factors of a pass that is not made", hint)
    for rule in (default_bins, *bins.values()):
        if rule.method == "OPTIMAL" and len(responses) > 1 and not script.flag(SEPARATELY):
            hint = "Add the statement SEPARATELY, so that each response has its own."
            raise InputError("optimal cuts are fitted to one response", hint, rule.place)
    prints = script.choices(PRINT, ("CELLS", "EXPLAINED"))
    problem = ScreenProblem(
        dict.fromkeys(responses, 1),
        tuple(factors),
        script.get(FACTORS) is not None,
        default_bins,
        bins,
        weights,
        pooled,
        ways,
        minimum=_count(script, MINIMUM, 2) or 2,
        top=_count(script, TOP, 1) or 3,
        keep=_count(script, KEEP, MOST_WAYS),
        list_cells="CELLS" in prints,
        plot=script.flag(PLOT),
        digits=step.digits,
        explained="EXPLAINED" in prints,
    )
    script.optional.update(factors)
    return by_response(
        script,
        {name: name for name in responses},
        lambda names: partial(solve, replace(problem, responses=dict.fromkeys(names, 1))),
    )


def _count(script: Script, syntax: Syntax, low: int, high: int | None = None) -> int | None:
    statement = script.get(syntax)
    return statement.word().integer(syntax.keyword, low, high) if statement else None


def _factors(script: Script, responses: Sequence[str]) -> list[str]:
    named = listed_factors(script, FACTORS, responses)
    taken = {*responses, *script.columns(BY)}
    factors = named or [name for name in script.names if name not in taken]
    if not factors:
        raise InputError("the table has no column left to screen", "Add candidate factors to it.")
    script.use(factors)
    return factors


def _factor(script: Script, word: Token, factors: Sequence[str], done: Sequence[str]) -> str:
    name = script.column(word)
    if name not in factors:
        hint = "List it in FACTORS, or take it out of this statement."
        raise word.error(f"{word.text} is not one of the factors", hint)
    if name in done:
        raise word.error(f"{word.text} is named in two such statements", "Remove one.")
    return name


def _bins(script: Script, factors: Sequence[str]) -> tuple[Binning, dict[str, Binning]]:
    default, by_factor = None, dict[str, Binning]()
    for statement in script.all(BINS):
        words, binning = _binning(statement)
        for word in script.column.expanded(words):
            by_factor[_factor(script, word, factors, list(by_factor))] = binning
        if not words and default:
            raise statement.keyword.error(
                "this is a second BINS that names no column", "Remove one."
            )
        default = default if words else binning
    return default or Binning(), by_factor


def _binning(statement: Statement) -> tuple[list[Token], Binning]:
    given = statement.arguments(["N", "METHOD"], ["CUTS"])
    options, place = given.options, statement.keyword.place
    if "CUTS" not in given.lists:
        if not (given.words or options):
            raise statement.error("this BINS statement is not complete")
        count = options["N"].integer("N", 2, limits.BINS) if "N" in options else 4
        method = options["METHOD"].choice("METHOD", _METHODS) if "METHOD" in options else "EQUAL"
        return given.words, Binning(count, method, place=place)
    if options or not given.words:
        raise statement.error("CUTS needs a column before it, and goes without N and METHOD")
    cuts: list[Fraction] = []
    for word in given.lists["CUTS"]:
        cuts.append(word.number("a cut"))
        if len(cuts) > 1 and cuts[-1] <= cuts[-2]:
            hint = "List the cuts in rising order, with a point for decimals."
            raise word.error(f"the cut {word.text} is not above the one before it", hint)
        if len(cuts) >= limits.BINS:
            raise word.error(f"these cuts make over {limits.BINS} classes", "Give fewer.")
    return given.words, Binning(len(cuts) + 1, cuts=tuple(cuts), place=place)


def _weights(script: Script, factors: Sequence[str]) -> tuple[bool, dict[str, LevelWeights]]:
    pooled, by_factor = False, dict[str, LevelWeights]()
    for statement in script.all(WEIGHTS):
        first, *words = statement.words()
        if words:
            name = _factor(script, first, factors, list(by_factor))
            by_factor[name] = LevelWeights(tuple(map(_weight, words)), first.place)
            if not any(by_factor[name].values):
                raise first.error(f"every weight of {name} is 0", "Give some level a weight.")
        elif first.text.upper() == "COUNT":
            pooled = True
        else:
            raise statement.error(f"no weights follow {first.text}", first)
        if pooled and by_factor:
            hint = "Give either WEIGHTS COUNT or the weights of levels."
            raise first.error("WEIGHTS COUNT leaves no part for the weights of levels", hint)
    return pooled, by_factor


def _weight(word: Token) -> Fraction:
    weight = word.number("a weight")
    if weight < 0:
        raise word.error("this weight is negative", "A weight is positive, or 0 to skip a level.")
    return weight
