"""PLAN's statements, and the designs that they may name."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, listed, suggest
from batchstat.formats.statements.script import TITLE, Script
from batchstat.formats.statements.statement import Syntax
from batchstat.formats.statements.tokens import Token
from batchstat.jobs.common.program import ColumnReader
from batchstat.jobs.plan import complete, confounded, incomplete, second_order, two_level
from batchstat.jobs.plan.factors import read_factor, sheet_text
from batchstat.jobs.plan.problem import PlannedFactor, PlanProblem, RandomisedPlan

DESIGN = Syntax(
    "DESIGN name [SIZE=k] [RUNS=n] [RESOLUTION=r] [STAR=ROTATABLE|FACE]",
    "RANDOMISED, BLOCKS, LATIN, SPLITPLOT, STRIPPLOT, LATTICE, ALPHA, CONFOUNDED, FRACTION, "
    "PLACKETT, COMPOSITE or BEHNKEN; SIZE is the plots or runs in a block",
)
FACTOR = Syntax(
    "FACTOR name level ... | name 1..200 | name FILE=path [HEADER=NO] [SKIP=n] [SHEET=s]",
    "a factor and its levels: typed, a range, or a file's first column",
    repeats=True,
    may_end_in_plus=True,
)
REPLICATES = Syntax("REPLICATES r", "how many times the design is repeated")
RESPONSE = Syntax("RESPONSE y ...", "the sheet's empty columns", repeats=True)
SEED = Syntax("SEED n", "a whole number that settles the randomisation")
WHOLEPLOT = Syntax("WHOLEPLOT a b ...", "the factors on whole plots, or on the rows of strips")
CONFOUND = Syntax(
    "CONFOUND a:b:c a:b^2 ...", "the effects that one replicate confounds with blocks", repeats=True
)
CENTRE = Syntax("CENTRE n", "centre points, in each block if there are blocks")
PRINT = Syntax("PRINT table ...", "brings these tables back to a brief listing", repeats=True)
STATEMENTS = (TITLE, DESIGN, FACTOR, REPLICATES, RESPONSE, SEED, WHOLEPLOT, CONFOUND, CENTRE, PRINT)

_GREATEST_SEED = 10**15  # which JSON's readers still hold exactly


class DesignKind(Struct, frozen=True):
    make: Callable[[PlanProblem], RandomisedPlan]
    takes: tuple[str, ...] = ()  # options and statements, besides those that all designs take


DESIGNS = {
    "RANDOMISED": DesignKind(complete.randomised),
    "BLOCKS": DesignKind(complete.randomised_blocks),
    "LATIN": DesignKind(complete.latin_square),
    "SPLITPLOT": DesignKind(complete.split_plot, ("WHOLEPLOT",)),
    "STRIPPLOT": DesignKind(complete.strip_plot, ("WHOLEPLOT",)),
    "LATTICE": DesignKind(incomplete.lattice),
    "ALPHA": DesignKind(incomplete.alpha, ("SIZE",)),
    "CONFOUNDED": DesignKind(confounded.factorial_in_blocks, ("SIZE", "CONFOUND")),
    "FRACTION": DesignKind(two_level.fraction, ("RUNS", "RESOLUTION", "SIZE", "CENTRE")),
    "PLACKETT": DesignKind(two_level.plackett, ("RUNS", "CENTRE")),
    "COMPOSITE": DesignKind(second_order.central_composite, ("STAR", "CENTRE")),
    "BEHNKEN": DesignKind(second_order.box_behnken, ("CENTRE",)),
}


def read(script: Script, read_column: ColumnReader, cautions: list[Diagnostic]) -> PlanProblem:
    design, options = _design(script)
    script.choices(PRINT, ())
    first = script.require(FACTOR)
    if len(script.all(FACTOR)) > limits.FACTORS:
        raise first.keyword.error(f"there are over {limits.FACTORS} factors", "List fewer.")
    factors = tuple(
        read_factor(statement, read_column, cautions) for statement in script.all(FACTOR)
    )
    words = [word for statement in script.all(RESPONSE) for word in statement.words()]
    responses = [(sheet_text(word.text, word), word) for word in words] or [("response", design)]
    _refuse_twins([*responses, *((factor.name, factor.word) for factor in factors)])
    title, replicates, centre = map(script.get, (TITLE, REPLICATES, CENTRE))
    return PlanProblem(
        title.text if title else "",
        design,
        options,
        factors,
        dict(responses),
        _seed(script),
        replicates.word() if replicates else None,
        centre.word() if centre else None,
        _whole_plot(script, factors),
        script.all(CONFOUND),
    )


def _design(script: Script) -> tuple[Token, dict[str, Token]]:
    statement = script.require(DESIGN)
    arguments = statement.arguments(["SIZE", "RUNS", "RESOLUTION", "STAR"])
    if len(arguments.words) != 1:
        raise statement.error("DESIGN names one design", next(iter(arguments.words[1:]), None))
    (word,) = arguments.words
    name = word.choice("the design", DESIGNS)
    others = [other for syntax in (WHOLEPLOT, CONFOUND, CENTRE) for other in script.all(syntax)]
    given = arguments.options | {other.syntax.keyword: other.keyword for other in others}
    for key, token in given.items():
        if key not in DESIGNS[name].takes:
            takers = listed(other for other, design in DESIGNS.items() if key in design.takes)
            raise token.error(f"{name} does not take {key}", f"Remove it. It is for {takers}.")
    return word, arguments.options


def _seed(script: Script) -> int:
    if statement := script.get(SEED):
        return statement.word().integer("SEED", 0, _GREATEST_SEED)
    hint = "Add SEED n, with a whole number that you have not used for another experiment."
    raise InputError("PLAN needs a SEED statement", hint)


def _refuse_twins(names: Sequence[tuple[str, Token]]) -> None:
    seen = set()
    for name, word in names:
        if name.casefold() in seen:
            text = f"two columns of the sheet would be named {name}"
            raise word.error(text, "Give each factor and response a name of its own.")
        seen.add(name.casefold())


def _whole_plot(script: Script, factors: Sequence[PlannedFactor]) -> tuple[PlannedFactor, ...]:
    statement = script.get(WHOLEPLOT)
    if statement is None:
        return (factors[0],)
    known = {factor.name.casefold(): factor.name for factor in factors}
    named = set()
    for word in statement.words():
        if word.text.casefold() not in known:
            hint = suggest(word.text, known.values(), "factors")
            raise word.error(f"there is no factor {word.text}", hint)
        named.add(known[word.text.casefold()])
    return tuple(factor for factor in factors if factor.name in named)
