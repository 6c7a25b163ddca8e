"""CONFOUND's statements."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

from msgspec.structs import replace

from batchstat.diagnostics import InputError, listed
from batchstat.formats.statements.formula import Variable
from batchstat.formats.statements.script import PLOT, TABLE_STATEMENTS, TITLE, Script
from batchstat.formats.statements.statement import Statement, Syntax
from batchstat.formats.statements.tokens import QUOTED, Token, tokens
from batchstat.jobs.common.factors import RESPONSE
from batchstat.jobs.common.means_statements import (
    COMPARISON_OPTIONS,
    read_alpha,
    read_comparison,
)
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.jobs.common.separately import by_response
from batchstat.jobs.confound.problem import ConfoundProblem
from batchstat.jobs.confound.report import solve
from batchstat.stats.inference.requests import MeansRequest

BLOCK = Syntax("BLOCK b", "the block of each plot; labels may start again in each replicate")
REPLICATE = Syntax("REPLICATE r", "the replicate of each plot; without it they are looked for")
FACTORS = Syntax("FACTORS a b ...", "the factors of a P^N factorial", repeats=True)
TREATMENT = Syntax("TREATMENT variety", "plain treatments, in place of FACTORS")
RECOVER = Syntax("RECOVER", "combines the information among blocks with that within them")
MEANS = Syntax(
    "MEANS [a:b] [COMPARE=method] [ALPHA=a] [WITHIN=factor] [CONTROL=level] [SIDE=side]",
    "ranks and compares the treatments, or the levels of some factors",
    repeats=True,
)
PRINT = Syntax(
    "PRINT PAIRS | COMBINED [POOL]",
    "all the pairs of MEANS; one test from both strata, with replications as error if POOL",
    repeats=True,
)
STATEMENTS = (
    TITLE, RESPONSE, BLOCK, REPLICATE, FACTORS, TREATMENT, RECOVER, MEANS, *TABLE_STATEMENTS, PRINT,
    PLOT,
)  # fmt: skip

_ALWAYS = frozenset({"COMPONENTS", "EFFECTS", "MEANS"})
_NAME = re.compile(rf"{QUOTED}|[^:*\s]+")


def read(script: Script, step: StepContext) -> TableAnalysis:
    script.require(RESPONSE)
    block = script.column(script.require(BLOCK).word())
    factors, treatment = script.get(FACTORS), script.get(TREATMENT)
    hint = "Use FACTORS a b c for a factorial, or TREATMENT variety for plain names."
    if factors and treatment:
        raise treatment.keyword.error("FACTORS and TREATMENT cannot both be given", hint)
    naming = factors or treatment
    if naming is None:
        raise InputError("CONFOUND needs a FACTORS or a TREATMENT statement", hint)
    treatments = script.columns(FACTORS) if factors else [script.column(naming.word())]
    _refuse_two_roles(script)
    problem = ConfoundProblem(
        tuple(script.columns(RESPONSE)),
        block,
        script.optional_column(REPLICATE),
        tuple(treatments),
        factors is not None,
        _ALWAYS | _prints(script),
        script.flag(RECOVER),
        tuple(_means(script, statement, treatments) for statement in script.all(MEANS)),
        script.flag(PLOT),
        place=naming.keyword.card.place(),
    )
    script.classes.update(problem.classes)
    columns = {name: name for name in problem.responses}
    return by_response(
        script, columns, lambda names: partial(solve, replace(problem, responses=names))
    )


def _prints(script: Script) -> frozenset[str]:
    items = script.choices(PRINT, ["PAIRS", "COMBINED", "POOL"])
    if "POOL" in items and "COMBINED" not in items:
        words = (word for statement in script.all(PRINT) for word in statement.words())
        word = next(word for word in words if word.text.upper() == "POOL")
        raise word.error("POOL belongs to COMBINED", "Write PRINT COMBINED POOL.")
    return items


def _refuse_two_roles(script: Script) -> None:
    roles: dict[str, str] = {}
    for syntax in (RESPONSE, REPLICATE, BLOCK, FACTORS, TREATMENT):
        for word in script.column_words(syntax):
            role = roles.setdefault(script.column(word), syntax.keyword)
            if role != syntax.keyword:
                text = f"{word.text} is named by both {role} and {syntax.keyword}"
                raise word.error(text, "Give each column one part to play.")


def _means(script: Script, statement: Statement, treatments: Sequence[str]) -> MeansRequest:
    def factor(word: Token) -> str:
        name = script.column(word)
        if name not in treatments:
            text = f"MEANS compares treatments, and {name} does not name them"
            raise word.error(text, f"Choose from {listed(treatments)}.")
        return name

    arguments = statement.arguments([*COMPARISON_OPTIONS, "WITHIN"])
    if len(arguments.words) > 1:
        raise statement.error("MEANS takes one term", arguments.words[1])
    names = [factor(word) for word in tokens(arguments.words, _NAME)] or list(treatments)
    within = None
    if word := arguments.options.get("WITHIN"):
        within = factor(word)
        if set(names) == {within}:
            raise word.error(f"nothing is left to compare within {within}", "Remove WITHIN.")
    place = statement.keyword.card.place()
    term = tuple(Variable(name, place=place) for name in dict.fromkeys(names) if name != within)
    comparison = read_comparison(arguments.options)
    alpha = read_alpha(arguments.options.get("ALPHA"))
    return MeansRequest(term, comparison, alpha, (Variable(within),) if within else ())
