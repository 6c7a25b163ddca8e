"""Designs in which every block holds every treatment. LSQRS analyses them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from math import prod

from batchstat import limits
from batchstat.jobs.plan.deck import joined, means_statement
from batchstat.jobs.plan.problem import (
    MOST_PLOTS,
    AnalysisStep,
    PlannedFactor,
    PlanProblem,
    RandomisedPlan,
    Source,
    Treatment,
    Unit,
    count_treatments,
    treatments,
)
from batchstat.report import Wording, verbatim
from batchstat.reporting.tables.shared import RESIDUAL
from batchstat.stats.designs.generator import Generator

PlannedTerm = tuple[PlannedFactor, ...]


def randomised(problem: PlanProblem) -> RandomisedPlan:
    replicates = problem.replicate_count()
    standard, terms = _factorial(problem, replicates)
    order = Generator(problem.seed).shuffled(standard * replicates)
    units = [Unit((), treatment) for treatment in order]
    return _one_stratum(problem, Wording("Completely randomised"), (), units, replicates, terms)


def randomised_blocks(problem: PlanProblem) -> RandomisedPlan:
    replicates, generator = problem.replicate_count(2), Generator(problem.seed)
    standard, terms = _factorial(problem, replicates)
    units = [
        Unit((block,), treatment)
        for block in range(1, replicates + 1)
        for treatment in generator.shuffled(standard)
    ]
    blocks = [Source("block", replicates - 1)]
    description = Wording("Randomised complete blocks")
    return _one_stratum(problem, description, ("block",), units, replicates, terms, blocks)


def latin_square(problem: PlanProblem) -> RandomisedPlan:
    """The cyclic square, with its rows, columns and treatments each in random order."""
    squares, generator = problem.replicate_count(), Generator(problem.seed)
    side = count_treatments(problem.factors)
    standard, terms = _factorial(problem, side * squares)
    units = []
    for square in range(1, squares + 1):
        rows, columns = generator.shuffled(range(side)), generator.shuffled(range(side))
        letters, within = generator.shuffled(standard), (square,) if squares > 1 else ()
        units += [
            Unit((*within, row, column), letters[(down + across) % side])
            for row, down in enumerate(rows, 1)
            for column, across in enumerate(columns, 1)
        ]
    layout: tuple[str, ...] = ("row", "column")
    blocks = [Source(name, side - 1) for name in layout]
    if squares > 1:
        blocks = [Source(f"square:{name}", squares * (side - 1)) for name in layout]
        layout, blocks = ("square", *layout), [Source("square", squares - 1), *blocks]
    description = Wording(f"{side} by {side} Latin square")
    return _one_stratum(problem, description, layout, units, side * squares, terms, blocks)


def split_plot(problem: PlanProblem) -> RandomisedPlan:
    replicates, generator = problem.replicate_count(2), Generator(problem.seed)
    _, terms = _factorial(problem, replicates)
    whole, split = _two_sets(problem)
    units = [
        Unit((block, place), _combined(problem, (*whole, *split), (*main, *sub)))
        for block in range(1, replicates + 1)
        for place, main in enumerate(generator.shuffled(treatments(whole)), 1)
        for sub in generator.shuffled(treatments(split))
    ]
    upper = [term for term in terms if all(factor in whole for factor in term)]
    strata: dict[str, list[PlannedTerm]] = {
        Wording("Whole plots"): upper,
        Wording("Subplots"): [term for term in terms if term not in upper],
    }
    structure = f"block / {_spelled(whole)}"
    layout = ("block", "wholeplot")
    return _in_strata(problem, Wording("Split plot"), layout, units, replicates, strata, structure)


def strip_plot(problem: PlanProblem) -> RandomisedPlan:
    replicates, generator = problem.replicate_count(2), Generator(problem.seed)
    _, terms = _factorial(problem, replicates)
    down, across = _two_sets(problem)
    units = []
    for block in range(1, replicates + 1):
        rows, columns = generator.shuffled(treatments(down)), generator.shuffled(treatments(across))
        units += [
            Unit((block, row, column), _combined(problem, (*down, *across), (*first, *second)))
            for row, first in enumerate(rows, 1)
            for column, second in enumerate(columns, 1)
        ]
    strata: dict[str, list[PlannedTerm]] = {
        name: [term for term in terms if all(factor in factors for factor in term)]
        for name, factors in ((Wording("Rows"), down), (Wording("Columns"), across))
    }
    strata[Wording("Plots")] = [
        term for term in terms if term not in strata["ROWS"] + strata["COLUMNS"]
    ]
    structure = f"block / ({_spelled(down)} + {_spelled(across)})"
    layout = ("block", "row", "column")
    return _in_strata(problem, Wording("Strip plot"), layout, units, replicates, strata, structure)


def _factorial(problem: PlanProblem, replicates: int) -> tuple[list[Treatment], list[PlannedTerm]]:
    """The treatments, and the terms of their full model."""
    factors, count = problem.factors, count_treatments(problem.factors)
    problem.require_at_most(count * replicates, MOST_PLOTS, "plots")
    problem.require_at_most(count + replicates - 1, limits.PARAMETERS, "parameters to fit")
    problem.require_at_most(2 ** len(factors) - 1, limits.MODEL_TERMS, "terms to fit")
    orders = range(1, len(factors) + 1)
    return treatments(factors), [term for order in orders for term in combinations(factors, order)]


def _two_sets(problem: PlanProblem) -> tuple[PlannedTerm, PlannedTerm]:
    others = tuple(factor for factor in problem.factors if factor not in problem.whole_plot)
    if not others:
        raise problem.design.error(
            f"{problem.design_name} needs a factor besides those on whole plots",
            "Add a FACTOR, or take one out of WHOLEPLOT. The nearest possible is DESIGN BLOCKS.",
        )
    return problem.whole_plot, others


def _combined(problem: PlanProblem, factors: PlannedTerm, levels: Treatment) -> Treatment:
    """The levels, in the order of the FACTOR statements."""
    level_of = {factor.name: level for factor, level in zip(factors, levels, strict=True)}
    return tuple(level_of[name] for name in problem.names)


def _spelled(term: PlannedTerm) -> str:
    return joined((factor.name for factor in term), ":")


def _source(term: PlannedTerm, stratum: str | None = None) -> Source:
    name = ":".join(factor.name for factor in term)
    return Source(name, prod(len(factor.levels) - 1 for factor in term), stratum)


def _one_stratum(
    problem: PlanProblem,
    description: str,
    layout: tuple[str, ...],
    units: list[Unit],
    replicates: int,
    terms: list[PlannedTerm],
    blocks: Sequence[Source] = (),
) -> RandomisedPlan:
    sources = [*blocks, *map(_source, terms)]
    model = " + ".join([*(source.name for source in blocks), joined(problem.names, " * ")])
    error, no_error = len(units) - 1 - sum(source.df for source in sources), ""
    if not error and len(terms) > 1:
        model += f" - {_spelled(terms[-1])}"
        terms, pooled = terms[:-1], sources.pop()
        error = pooled.df
        no_error = (
            f"The deck takes {verbatim(pooled.name)} as the error, which is right only if that "
            "interaction is negligible."
        )
    elif not error:
        no_error = "The deck can give means, but no tests. For those, ask for more REPLICATES."
    statements = [f"MODEL {joined(problem.responses)} = {model}", *_means(terms, bool(error))]
    analysis = AnalysisStep("LSQRS", statements, problem.factors, layout)
    skeleton = [*sources, Source(RESIDUAL, error)]
    return RandomisedPlan(
        description, layout, units, replicates, skeleton, analysis, no_error=no_error
    )


def _in_strata(
    problem: PlanProblem,
    description: str,
    layout: tuple[str, ...],
    units: list[Unit],
    replicates: int,
    strata: dict[str, list[PlannedTerm]],
    structure: str,
) -> RandomisedPlan:
    skeleton = [Source("block", replicates - 1, Wording("Blocks"))]
    for stratum, terms in strata.items():
        sources = [_source(term, stratum) for term in terms]
        error = (replicates - 1) * sum(source.df for source in sources)
        skeleton += [*sources, Source(RESIDUAL, error, stratum)]
    statements = [
        f"MODEL {joined(problem.responses)} = {joined(problem.names, ' * ')}",
        f"BLOCK {structure}",
        *_means(sorted((term for group in strata.values() for term in group), key=len), True),
    ]
    analysis = AnalysisStep("LSQRS", statements, problem.factors)
    return RandomisedPlan(description, layout, units, replicates, skeleton, analysis)


def _means(terms: Sequence[PlannedTerm], has_error: bool) -> list[str]:
    """MEANS statements, which compare main effects and only show the cells of two factors."""
    return [
        means_statement(_spelled(term), len(term[0].levels))
        if has_error and len(term) == 1
        else f"MEANS {_spelled(term)}"
        for term in terms
        if len(term) <= 2
    ]
