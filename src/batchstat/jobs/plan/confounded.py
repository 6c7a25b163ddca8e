"""A P^N factorial in blocks, with some effects confounded. CONFOUND analyses it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from string import ascii_uppercase

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, counted, listed, suggest, warning
from batchstat.formats.statements.statement import Statement
from batchstat.formats.statements.tokens import QUOTED, Token
from batchstat.jobs.plan.deck import joined, listing_statements
from batchstat.jobs.plan.incomplete import BLOCK_SIZE, LAYOUT, block_skeleton, block_statements
from batchstat.jobs.plan.problem import (
    MOST_PLOTS,
    AnalysisStep,
    PlanProblem,
    RandomisedPlan,
    count_treatments,
    impossible,
    in_blocks,
    treatments,
)
from batchstat.numerics.arrays import IndexMatrix
from batchstat.report import Column, Kind, Table, verbatim
from batchstat.stats.designs import confounding
from batchstat.stats.designs.galois import galois_field, prime_power
from batchstat.stats.designs.generator import Generator
from batchstat.stats.designs.geometry import EffectVector, Geometry

_MOST_REPLICATES = 99  # that a REPCON card can number
_EFFECT = re.compile(rf"(?:{QUOTED}|[^\s,])+")
_PART = re.compile(rf"({QUOTED}|[^:*^]+)(?:\^([0-9]{{1,3}}))?[:*]?")
_LETTER = re.compile(r"([^\W\d])(?:\^?([0-9]{1,3}))?")


def factorial_in_blocks(problem: PlanProblem) -> RandomisedPlan:
    geometry, generator = _geometry(problem), Generator(problem.seed)
    replicates = problem.replicate_count() if problem.replicates else len(problem.confound) or 1
    problem.require_at_most(replicates, _MOST_REPLICATES, "replicates")
    problem.require_at_most(geometry.size * replicates, MOST_PLOTS, "plots")
    choose = _stated if problem.confound else _searched
    subspaces, notes = choose(problem, geometry, replicates)
    standard, units = treatments(problem.factors), []
    for replicate, subspace in enumerate(subspaces, 1):
        numbers = confounding.blocks_of(geometry, subspace)
        units += in_blocks(
            generator, ([standard[n] for n in block] for block in numbers), (replicate,)
        )
    effects = [confounding.effects_in(geometry, subspace) for subspace in subspaces]
    times = Counter(effect for confounded in effects for effect in confounded)
    lost = [effect for effect, count in times.items() if count == replicates]
    treatment_df, blocks = geometry.size - 1 - len(lost) * (geometry.levels - 1), len(subspaces[0])
    skeleton = block_skeleton(len(units), replicates, blocks, treatment_df)
    statements = [*block_statements(problem), *listing_statements("FACTORS", problem.names)]
    no_error = ""
    if not skeleton[-1].df:
        terms = joined(problem.names, " + ")
        terms = f"({terms})^2" if len(problem.factors) > 2 else terms
        classes = f"CLASS block {joined(problem.names)}"
        model = f"MODEL {joined(problem.responses)} = block + {terms}"
        no_error = (
            "The deck gives estimates, but no tests. To pool the higher interactions as the error, "
            f"use LSQRS with {verbatim(classes)} and {verbatim(model)}."
        )
        if geometry.levels == 2:
            no_error = "The deck draws a half-normal plot, on which real effects stand out."
            statements.append("PLOT")
    return RandomisedPlan(
        f"{geometry.levels}^{len(problem.factors)} FACTORIAL WITH "
        f"{'COMPLETE' if len(lost) == len(times) else 'PARTIAL'} CONFOUNDING",
        LAYOUT,
        units,
        replicates,
        skeleton,
        AnalysisStep("CONFOUND", statements, problem.factors),
        figures=[(BLOCK_SIZE, geometry.size // blocks)],
        notes=notes,
        no_error=no_error,
        tables=[_replicates(geometry, effects), _information(geometry, times, replicates)],
        messages=list(_lost_main_effects(problem, geometry, lost)),
    )


def _geometry(problem: PlanProblem) -> Geometry:
    first, *others = problem.factors
    levels = len(first.levels)
    if not others:
        hint = "Add a FACTOR. For one factor, the nearest possible is DESIGN ALPHA."
        raise first.word.error("CONFOUNDED needs two or more factors", hint)
    for factor in others:
        if len(factor.levels) != levels:
            raise factor.word.error(
                f"{factor.name} has {len(factor.levels)} levels, and {first.name} has {levels}",
                "Give all factors the same number. The nearest possible are DESIGN BLOCKS and "
                "DESIGN SPLITPLOT.",
            )
    problem.require_at_most(count_treatments(problem.factors), limits.PARAMETERS, "treatments")
    power = prime_power(levels)
    if power is None:
        text = f"the factors have {levels} levels, which is not a prime nor a power of one"
        raise impossible(first.word, text, "{} levels", levels, filter(prime_power, range(2, 99)))
    return Geometry(galois_field(*power), tuple(problem.names))


def _searched(
    problem: PlanProblem, geometry: Geometry, replicates: int
) -> tuple[list[IndexMatrix], list[str]]:
    word, levels, factors = problem.option("SIZE"), geometry.levels, len(geometry.names)
    size = word.integer("SIZE", 1)
    dimensions = {levels**dimension: dimension for dimension in range(1, factors)}
    if size not in dimensions:
        text = f"a {levels}^{factors} factorial cannot be confounded in blocks of {size}"
        raise impossible(word, text, "SIZE={}", size, dimensions)
    subspaces, proved = confounding.partial_confounding(geometry, dimensions[size], replicates)
    note = (
        "Each replicate confounds the fewest main effects, then two-factor interactions, and so on"
    )
    return subspaces, [note + ("." if proved else ". That is the best found, and is not proved.")]


def _stated(
    problem: PlanProblem, geometry: Geometry, replicates: int
) -> tuple[list[IndexMatrix], list[str]]:
    if len(problem.confound) > replicates:
        raise problem.confound[replicates].keyword.error(
            f"there are more CONFOUND statements than the {counted(replicates, 'replicate')}",
            "One statement lists all that a replicate confounds. Join them, or add REPLICATES.",
        )
    word = problem.options.get("SIZE")
    size, subspaces = word.integer("SIZE", 1) if word else 0, []
    for statement in problem.confound:
        subspaces.append(confounding.generated_by(geometry, list(_effects(statement, geometry))))
        block_size = geometry.size // len(subspaces[-1])
        if block_size == 1:
            text = "these effects and their generalised interactions leave blocks of one plot"
            raise statement.keyword.error(text, "Confound fewer.")
        if block_size != (size := size or block_size):
            raise statement.keyword.error(
                f"these effects and their generalised interactions make blocks of {block_size}, "
                f"not {size}",
                f"List {'more' if block_size > size else 'fewer'} independent effects"
                + f", or give SIZE={block_size}" * bool(word)
                + ".",
            )
    return [subspaces[replicate % len(subspaces)] for replicate in range(replicates)], []


def _effects(statement: Statement, geometry: Geometry) -> Iterator[EffectVector]:
    """The statement's effects, written like dose:site^2, or like AB2 if names are one letter."""
    words = [
        Token(match[0], piece.card, *match.span())
        for piece in statement.pieces
        for match in _EFFECT.finditer(piece.card.text, piece.start, piece.end)
    ]
    if not words:
        raise statement.error("this CONFOUND statement is not complete")
    known = [name.casefold() for name in geometry.names]
    for word in words:
        in_letters = all(len(name) == 1 for name in known) and not _LETTER.sub("", word.text)
        pattern, exponents = _LETTER if in_letters else _PART, [0] * len(known)
        if pattern.sub("", word.text):
            raise statement.error(f"{word.text} is not an effect", word)
        for part in pattern.finditer(word.card.text, word.start, word.end):
            name, power = Token.at(word.card, *part.span(1)), int(part[2] or 1)
            if name.text.casefold() not in known:
                hint = suggest(name.text, geometry.names, "factors")
                raise name.error(f"there is no factor {name.text}", hint)
            place = known.index(name.text.casefold())
            if exponents[place] or not 0 < power < geometry.levels:
                raise _bad_exponent(word, geometry.levels)
            exponents[place] = power
        yield tuple(exponents)


def _bad_exponent(word: Token, levels: int) -> InputError:
    powers = f"a power from 1 to {levels - 1}" if levels > 2 else "no power"
    return word.error(f"{word.text} is not an effect", f"Name each factor once, with {powers}.")


def _lost_main_effects(
    problem: PlanProblem, geometry: Geometry, lost: Sequence[EffectVector]
) -> Iterator[Diagnostic]:
    if names := [geometry.name(effect) for effect in lost if sum(map(bool, effect)) == 1]:
        yield warning(
            f"every replicate confounds the main effect of {listed(names)} with blocks",
            "Check the generalised interactions. If that is meant, it is a split plot.",
            problem.confound[0].keyword.place,
        )


def _replicates(geometry: Geometry, effects: Sequence[Sequence[EffectVector]]) -> Table:
    lettered = Geometry(geometry.field, tuple(ascii_uppercase[: len(geometry.names)]))
    columns = [
        Column("replicate", "Replicate", Kind.COUNT),
        Column("confounded", "Confounded", Kind.TEXT),
        Column("repcon", "REPCON card", Kind.TEXT),
    ]
    rows = [
        (
            n,
            " ".join(map(geometry.name, confounded)),
            f"REPCON {n} {' '.join(map(lettered.name, confounded))}",
        )
        for n, confounded in enumerate(effects, 1)
    ]
    pairs = zip(lettered.names, geometry.names, strict=True)
    key = listed(f"{letter} is {verbatim(name)}" for letter, name in pairs)
    note = f"On the cards, {key}. Each factor's levels count as 0, 1, ... in the order given."
    return Table("replicates", "Effects confounded with blocks", columns, rows, [note])


def _information(geometry: Geometry, times: Counter[EffectVector], replicates: int) -> Table:
    columns = [
        Column("effect", "Effect", Kind.TEXT),
        Column("replicates", "Replicates that confound it", Kind.COUNT),
        Column("information", "Information within blocks", Kind.PROPORTION),
    ]
    rows = [
        (geometry.name(effect), times[effect], 1 - Fraction(times[effect], replicates))
        for effect in geometry.effects
        if effect in times
    ]
    notes = ["Every other effect has full information."]
    if replicates > 1 and replicates in times.values():
        notes.append(
            "An effect with none cannot be estimated within blocks. CONFOUND statements can share "
            "the loss among other effects."
        )
    return Table("information", "Information on the confounded effects", columns, rows, notes)
