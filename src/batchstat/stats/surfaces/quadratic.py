"""A response surface b0 + b'x + x'Bx in coded factors x, and its canonical analysis.

The model is fitted in natural units. The arithmetic is exact, so nothing is lost by that, and each
coded coefficient is a linear function of the natural ones.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from math import prod
from operator import mul
from typing import NamedTuple, TypeAlias

import numpy as np

from batchstat.diagnostics import InputError, counted, listed
from batchstat.formats.statements.formula import term_name
from batchstat.numerics.columns.decimals import Ratios
from batchstat.numerics.linear.eigen import Spectrum, shortest_solution, spectrum
from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.numerics.precision.exact import power_of_ten
from batchstat.stats.inference.questions import SurfaceRequest
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.models.linear_model import LinearModel
from batchstat.stats.models.points import functions_of

Monomial: TypeAlias = tuple[int, ...]  # the factors that are multiplied, in rising order
ScaledRun: TypeAlias = tuple[int, ...]  # with each factor in units of its last decimal place
Coded: TypeAlias = Sequence[Fraction]


class Scale(NamedTuple):
    name: str
    centre: Fraction
    step: Fraction
    least: Fraction
    greatest: Fraction

    def natural(self, coded: Fraction) -> Fraction:
        return self.centre + self.step * coded

    def coded(self, natural: Fraction) -> Fraction:
        return (natural - self.centre) / self.step


class SurfaceDesign:
    """The runs, their coding, and L for any question about the surface. Responses share it."""

    def __init__(self, model: LinearModel, request: SurfaceRequest) -> None:
        self.model, self.request = model, request
        names = [factor.column for factor in request.factors]
        self.runs, self.units = _distinct_runs(model, names)
        self._cube = _composite_cube(self.runs)
        self.scales = [self._scale(index, name) for index, name in enumerate(names)]
        factors = range(len(names))
        self.monomials: list[Monomial] = [(i,) for i in factors]
        if request.order == 2:
            self.monomials += [*combinations(factors, 2), *((i, i) for i in factors)]
        self.terms = model.design.terms[request.first_term :]
        self._columns = {
            m: t.columns.start for m, t in zip(self.monomials, self.terms, strict=True)
        }

    def _scale(self, index: int, name: str) -> Scale:
        """A factor's coding, in which by default the cube's levels are -1 and +1.

        Unless the plan is composite, a star point is a lowest or highest level that is run at only
        one setting of the other factors.
        """
        counts = Counter(run[index] for run in self.runs)
        levels, request = sorted(counts), self.request
        if len(levels) <= request.order:
            raise InputError(
                f"{name} has {counted(len(levels), 'level')} in the rows used, and a surface of "
                f"order {request.order} needs {request.order + 1}",
                "Add runs at another level" + (", or give ORDER=1." if len(levels) > 1 else "."),
                request.factors[index].place,
            )
        cube = levels[counts[levels[0]] == 1 : len(levels) - (counts[levels[-1]] == 1)]
        if len(cube) < 2 or len(levels) < 4 or 1 in (counts[cube[0]], counts[cube[-1]]):
            cube = levels
        cube = self._cube[index] if self._cube else cube
        unit = self.units[index]
        centre = request.centres.get(name, unit * (cube[0] + cube[-1]) / 2)
        step = request.steps.get(name, unit * (cube[-1] - cube[0]) / 2)
        return Scale(name, centre, step, unit * levels[0], unit * levels[-1])

    def require_estimable(self, fit: FormulaFit) -> None:
        unit = np.eye(self.model.design.width, dtype=np.int64)[list(self._columns.values())]
        if all(fit.estimable(LinearFunctions(unit))):
            return
        pairs = zip(self.terms, fit.estimable(self.coefficients)[1:], strict=True)
        lost = [term_name(term.term) for term, is_estimable in pairs if not is_estimable]
        hint = "Add runs in which they vary freely, or leave a factor out."
        if self.request.order == 2:
            hint = "Add star points, or give ORDER=1 for a plane."
        raise InputError(f"these runs cannot estimate {listed(lost)}", hint, self.request.place)

    @cached_property
    def coefficients(self) -> LinearFunctions:
        """The coded constant, and then the coefficient of each monomial."""
        rows = [self._row({0: Fraction(1)}, self._at([Fraction(0)] * len(self.scales)))]
        for wanted in self.monomials:
            rows.append(self._row({}, {m: self._part(m, wanted) for m in self.monomials}))
        return functions_of(rows)

    def _part(self, natural: Monomial, coded: Monomial) -> Fraction:
        """What multiplies a coded monomial, when a product of sums centre + step x is expanded."""
        total = Fraction(0)
        for chosen in combinations(range(len(natural)), len(coded)):
            if tuple(natural[at] for at in chosen) == coded:
                scales = enumerate(self.scales[i] for i in natural)
                total += prod(scale.step if at in chosen else scale.centre for at, scale in scales)
        return total

    def values_at(self, points: Sequence[Coded]) -> LinearFunctions:
        """L for the surface at some points, with the model's other columns at their means."""
        sums, first = self.model.sums, self.terms[0].columns.start
        means = {column: sums.mean(column) for column in range(first)}
        return functions_of([self._row(means, self._at(point)) for point in points])

    def curvatures(self, axes: Sequence[Coded]) -> LinearFunctions:
        """v'Bv for each axis v."""
        rows = [
            [Fraction(0), *(v[m[0]] * v[m[1]] if m[1:] else Fraction(0) for m in self.monomials)]
            for v in axes
        ]
        return self.coefficients.combined(rows)

    @cached_property
    def squared_radius(self) -> Fraction:
        """The squared distance from the centre of the farthest run, in coded units."""
        slopes = [unit / scale.step for unit, scale in zip(self.units, self.scales, strict=True)]
        lines = Ratios.of([*slopes, *(scale.coded(Fraction(0)) for scale in self.scales)])
        slope, intercept = lines.numerators.astype(object).reshape(2, -1)
        coded = np.array(self.runs, object) * slope + intercept
        return Fraction((coded * coded).sum(axis=1).max(), lines.denominator**2)

    def holds(self, point: Coded, slack: Fraction = Fraction(0)) -> bool:
        """Whether a point is in every factor's range, and no farther out than some run."""
        pairs = zip(self.scales, point, strict=True)
        in_ranges = all(
            s.coded(s.least) - slack <= x <= s.coded(s.greatest) + slack for s, x in pairs
        )
        return in_ranges and sum(x * x for x in point) <= self.squared_radius + slack

    def _at(self, point: Coded) -> dict[Monomial, Fraction]:
        natural = [scale.natural(x) for scale, x in zip(self.scales, point, strict=True)]
        return {m: prod((natural[i] for i in m), start=Fraction(1)) for m in self.monomials}

    def _row(
        self, others: Mapping[int, Fraction], on_monomials: Mapping[Monomial, Fraction]
    ) -> list[Fraction]:
        weights = {**others, **{self._columns[m]: weight for m, weight in on_monomials.items()}}
        return [weights.get(c, Fraction(0)) for c in range(self.model.design.width)]


def _distinct_runs(
    model: LinearModel, names: Sequence[str]
) -> tuple[list[ScaledRun], list[Fraction]]:
    """The distinct runs, and each factor's unit: the finest that any block of rows has."""
    by_powers: dict[tuple[int, ...], set[ScaledRun]] = {}
    for block in model.table.blocks():
        columns = [block[name].numbers for name in names]
        alike = by_powers.setdefault(tuple(column.power for column in columns), set())
        alike.update(zip(*(column.integers.tolist() for column in columns), strict=True))
    finest = [min(of_factor) for of_factor in zip(*by_powers, strict=True)]
    runs: set[ScaledRun] = set()
    for powers, alike in by_powers.items():
        multiples = [10 ** (power - least) for power, least in zip(powers, finest, strict=True)]
        runs.update(tuple(map(mul, run, multiples)) for run in alike)
    return sorted(runs), list(map(power_of_ten, finest))


def _composite_cube(runs: Sequence[ScaledRun]) -> list[list[int]] | None:
    """Each factor's two cube levels, if these are runs of a composite plan. Some may be lost."""
    counts = [Counter(column) for column in zip(*runs, strict=True)]
    if len(counts) < 2 or max(map(len, counts)) not in (4, 5):
        return None
    for index, of_factor in enumerate(counts):
        # A star point differs from the centre in just one factor.
        for star in (run for run in runs if of_factor[run[index]] == 1):
            for level in sorted(of_factor)[1:-1]:
                if cube := _cube_about((*star[:index], level, *star[index + 1 :]), runs):
                    return cube
    return None


def _cube_about(centre: ScaledRun, runs: Sequence[ScaledRun]) -> list[list[int]] | None:
    """The cube's levels, or None if a run off the axes is no corner or a half-axis has two runs."""
    moved = [[i for i, x in enumerate(run) if x != centre[i]] for run in runs]
    corners = [run for run, factors in zip(runs, moved, strict=True) if len(factors) > 1]
    stars = [
        (factors[0], run > centre)
        for run, factors in zip(runs, moved, strict=True)
        if len(factors) == 1
    ]
    if not corners or len(set(stars)) < len(stars):
        return None
    cube = []
    for middle, column in zip(centre, zip(*corners, strict=True), strict=True):
        levels = set(column)
        if len(levels) == 1:
            levels.add(2 * middle - column[0])
        if len(levels) != 2 or not min(levels) < middle < max(levels):
            return None
        cube.append(sorted(levels))
    return cube


class Surface:
    """The fitted surface of one response: its slopes, curvatures and stationary point."""

    def __init__(self, layout: SurfaceDesign, fit: FormulaFit) -> None:
        layout.require_estimable(fit)
        self.layout, self.fit, size = layout, fit, len(layout.scales)
        _, *values = fit.estimate(layout.coefficients).fractions()
        self.slopes = values[:size]
        self.matrix = [[Fraction(0)] * size for _ in range(size)]
        for (i, j), value in zip(layout.monomials[size:], values[size:], strict=True):
            self.matrix[i][j] = self.matrix[j][i] = value if i == j else value / 2

    @cached_property
    def spectrum(self) -> Spectrum:
        return spectrum(self.matrix)

    @cached_property
    def stationary_point(self) -> list[Fraction] | None:
        """On a ridge, the one nearest the centre. A rising ridge or a plane has none."""
        if not any(map(any, self.matrix)):
            return None
        return shortest_solution(self.matrix, [-slope / 2 for slope in self.slopes])

    @cached_property
    def kind(self) -> str:
        values = self.spectrum.values
        if not any(values):
            return "PLANE"
        if not all(values):
            return "SLOPING RIDGE" if self.stationary_point is None else "STATIONARY RIDGE"
        return "MAXIMUM" if values[0] < 0 else "MINIMUM" if values[-1] > 0 else "SADDLE"

    @cached_property
    def is_inside(self) -> bool:
        return self.stationary_point is not None and self.layout.holds(self.stationary_point)

    @property
    def needs_path(self) -> bool:
        """Whether a ridge path is needed, as the stationary point is not itself the answer."""
        goal, values = self.layout.request.goal, self.spectrum.values
        is_top, is_bottom = values[0] <= 0, values[-1] >= 0
        return not (
            self.is_inside and ((is_top and goal != "MIN") or (is_bottom and goal != "MAX"))
        )
