"""Central composite and Box-Behnken plans, in natural units. MLREG analyses them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, product
from math import comb, isqrt

from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, caution
from batchstat.formats.statements.quoting import quoted_name
from batchstat.jobs.plan.deck import joined
from batchstat.jobs.plan.problem import (
    MOST_PLOTS,
    AnalysisStep,
    PlannedFactor,
    PlanProblem,
    RandomisedPlan,
    Source,
    Unit,
    impossible,
)
from batchstat.jobs.plan.two_level import CENTRE_POINTS
from batchstat.numerics.precision.exact import decimal_text, significant
from batchstat.report import Column, Wording
from batchstat.stats.designs.generator import Generator
from batchstat.stats.designs.two_level import fraction_of_resolution

Point = Sequence[Fraction | int]  # in coded units

_CENTRE_POINTS = 3
_COMPOSITE_FACTORS, _BEHNKEN_FACTORS = range(2, 12), range(3, 8)
_STAR_DIGITS = 4


def central_composite(problem: PlanProblem) -> RandomisedPlan:
    factors = _count_factors(problem, _COMPOSITE_FACTORS)
    word = problem.options.get("STAR")
    on_faces = word is not None and word.choice("STAR", ("ROTATABLE", "FACE")) == "FACE"
    cube = fraction_of_resolution(problem.names, 5)
    assert cube is not None
    corners = cube.aliases.levels()
    # The fourth root of the number of corners makes the plan rotatable (Box and Hunter).
    root = Fraction(isqrt(isqrt(len(corners) * 10**40)), 10**10)
    distance = Fraction(1 if on_faces else significant(root, _STAR_DIGITS))
    star = [
        [sign * distance * (place == axis) for place in range(factors)]
        for axis in range(factors)
        for sign in (-1, 1)
    ]
    on_a_sphere = not on_faces and len(corners) == factors**2
    description = Wording(f"{'Face-centred' if on_faces else 'Rotatable'} central composite")
    plan = _plan(problem, description, [*corners, *star], on_a_sphere)
    notes = []
    if generators := len(cube.aliases.generators):
        resolution = cube.aliases.resolution
        notes.append(f"The cube is a 2^({factors}-{generators}) of resolution {resolution}.")
    if distance.denominator > 1:
        notes.append(f"The star distance is rounded to {_STAR_DIGITS} digits.")
    figure = Column("star_distance", "Star distance, in coded units"), distance
    messages = list(_below_zero(problem.factors, distance))
    return replace(plan, figures=[*plan.figures, figure], notes=notes, messages=messages)


def box_behnken(problem: PlanProblem) -> RandomisedPlan:
    """A two-level factorial in each block of an incomplete block design for the factors."""
    factors = _count_factors(problem, _BEHNKEN_FACTORS)
    blocks: list[tuple[int, ...]] = list(combinations(range(factors), 2))
    if factors > 5:
        blocks = [tuple((n + step) % factors for step in (0, 1, 3)) for n in range(factors)]
    points = [
        [signs[block.index(place)] if place in block else 0 for place in range(factors)]
        for block in blocks
        for signs in product((-1, 1), repeat=len(block))
    ]
    return _plan(problem, Wording("Box-Behnken"), points, on_a_sphere=True)


def _count_factors(problem: PlanProblem, possible: range) -> int:
    problem.require_two_levels()
    for factor in problem.factors:
        if not factor.values:
            text = f"the levels of {factor.name} are not two different numbers"
            raise factor.word.error(text, f"Each factor of {problem.design_name} is a quantity.")
    count = len(problem.factors)
    if count not in possible:
        text = f"{problem.design_name} takes {possible[0]} to {possible[-1]} factors, not {count}"
        raise impossible(problem.design, text, "{} factors", count, possible)
    return count


def _coding(factor: PlannedFactor) -> tuple[Fraction, Fraction]:
    """The centre, and the step from it to the higher level."""
    low, high = sorted(factor.values)
    return (low + high) / 2, (high - low) / 2


def _plan(
    problem: PlanProblem, description: str, points: Sequence[Point], on_a_sphere: bool
) -> RandomisedPlan:
    replicates, centres = problem.replicate_count(), problem.centre_count(_CENTRE_POINTS)
    if problem.centre and on_a_sphere and not centres:
        text = "with no centre point, this plan cannot tell the squares from the constant"
        raise impossible(problem.centre, text, "CENTRE {}", 0, [1])
    factors, total = len(problem.factors), len(points) * replicates + centres
    problem.require_at_most(total, MOST_PLOTS, "runs")
    codings = list(map(_coding, problem.factors))
    *others, centre = (
        tuple(decimal_text(mid + step * x) for (mid, step), x in zip(codings, point, strict=True))
        for point in [*points, [0] * factors]
    )
    runs = Generator(problem.seed).shuffled(others * replicates + [centre] * centres)
    distinct = len(points) + bool(centres)
    skeleton = [
        Source(Wording("First order"), factors),
        Source(Wording("Products"), comb(factors, 2)),
        Source(Wording("Squares"), factors),
        Source(Wording("Lack of fit"), distinct - comb(factors + 2, 2)),
        Source(Wording("Pure error"), total - distinct),
    ]
    statements = [
        f"MODEL {joined(problem.responses)} = 1",
        f"SURFACE {joined(problem.names)}",
        *(
            f"CODE {quoted_name(name)} CENTRE={decimal_text(mid)} STEP={decimal_text(step)}"
            for name, (mid, step) in zip(problem.names, codings, strict=True)
        ),
        "PLOT",
    ]
    no_error = "Tests use the lack of fit as their error, so the fit itself cannot be tested."
    return RandomisedPlan(
        description,
        (),
        [Unit((), run) for run in runs],
        replicates,
        skeleton,
        AnalysisStep("MLREG", statements),
        noun="run",
        figures=[(CENTRE_POINTS, centres)],
        no_error=no_error if total == distinct else "",
    )


def _below_zero(factors: Sequence[PlannedFactor], distance: Fraction) -> Iterator[Diagnostic]:
    for factor in factors:
        centre, step = _coding(factor)
        if centre - step >= 0 > (least := centre - distance * step):
            yield caution(
                f"a star point has {factor.name} = {decimal_text(least)}",
                "If it cannot be negative, narrow its levels or give STAR=FACE.",
                factor.word.place,
            )
