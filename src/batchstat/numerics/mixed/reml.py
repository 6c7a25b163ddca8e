"""The covariance parameters that maximise the restricted likelihood (Patterson and Thompson, 1971).

This module puts the likelihood of any `CovarianceModel` to `solver`, with the scale profiled out.
A wide model takes its first steps in doubles. Any other takes the same path on every machine.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from batchstat.numerics.arrays import FractionMatrix
from batchstat.numerics.mixed.covariances import CovarianceModel
from batchstat.numerics.mixed.equations import MixedEquations
from batchstat.numerics.precision import solver
from batchstat.numerics.precision.exact import power_of_two, size_bits
from batchstat.numerics.precision.multiprecision import DOUBLES, length_for
from batchstat.numerics.precision.positive import dot, first_dependent, shortened
from batchstat.numerics.precision.solver import (
    ROUGH_BITS,
    Bounds,
    Derivatives,
    Evaluation,
    Failure,
    Reason,
)

# Sure bits of the results. Up to this many columns, more of them cost next to nothing.
_NARROW, _NARROW_BITS, _WIDE_BITS = 120, 200, 112


class NoOptimumError(ArithmeticError):
    """The digits cannot be made sure. `failure` has the solver's reason, if it was run."""

    def __init__(self, failure: Failure | None = None) -> None:
        self.failure = failure


class NoResidualError(NoOptimumError):
    """The likelihood rises as the residual variance goes to 0."""


class UnidentifiedError(ArithmeticError):
    """A parameter cannot be told from others. One past the last is the residual variance."""

    def __init__(self, term: int, others: Sequence[int]) -> None:
        self.term, self.others = term, others


class Optimum(NamedTuple):
    point: MixedEquations
    bits: int  # that are sure in what is worked out from it
    at_bounds: Sequence[int]  # the parameters that rest on a bound


def maximise(model: CovarianceModel, without: int | None = None) -> Optimum:
    """The equations at the optimum, perhaps with one parameter held at 0."""
    is_wide = model.columns.size > _NARROW
    bounds = [parameter.bounds for parameter in model.parameters]
    if without is not None:
        bounds[without] = Bounds(Fraction(0), Fraction(0))
    sure_bits = _WIDE_BITS if is_wide else _NARROW_BITS

    def evaluate(values: Sequence[Fraction], bits: int | None) -> _RestrictedLikelihood:
        return _RestrictedLikelihood(
            MixedEquations(model, values, length_for(bits) if bits else DOUBLES)
        )

    def wanted_bits(rough: _RestrictedLikelihood) -> int:
        nonlocal sure_bits
        # Where components differ vastly, some effects are tiny beside the errors of others.
        condition = rough.point.condition_bits
        sure_bits += max(0, condition - 16)
        # An estimate moves by its standard error times a ratio's error, which grows as a root of K.
        return sure_bits + condition // 2 + 4

    outcome = solver.solve(
        evaluate,
        bounds,
        model.starts(is_wide),
        wanted_bits,
        in_doubles=is_wide,
        confirm=not all(structure.has_derived_bound for structure in model.structures),
        inspect=_RestrictedLikelihood.require_identified if without is None else None,
    )
    if isinstance(outcome, Failure):
        # The first start was identified, so singular information means that a ratio has grown vast.
        is_vast = outcome.reason in (Reason.UNBOUNDED, Reason.UNIDENTIFIED)
        parameters = model.parameters
        if is_vast and all(parameters[i].is_variance for i in outcome.parameters):
            raise NoResidualError(outcome)
        raise NoOptimumError(outcome)
    return Optimum(outcome.evaluation.point, sure_bits, outcome.at_bounds)


def full_information(point: MixedEquations, information: FractionMatrix) -> FractionMatrix:
    """tr(P H_i P H_j), with H itself as a last direction, for the scale. PHP = P gives its row."""
    rows = [[*row, trace] for row, trace in zip(information, point.traces, strict=True)]
    return [*rows, [*point.traces, Fraction(point.columns.df)]]


class _RestrictedLikelihood(Evaluation):
    """The restricted likelihood at some values, as the solver asks for it."""

    def __init__(self, point: MixedEquations) -> None:
        self.point = point
        self._information: FractionMatrix | None = None

    @property
    def deviance(self) -> Fraction:
        return self.point.deviance

    @cached_property
    def score(self) -> list[Fraction]:
        point = self.point
        return [s / point.variance - t for s, t in zip(point.squares, point.traces, strict=True)]

    @property
    def lost_bits(self) -> int:
        return self.point.lost_bits

    def has_bits(self, bits: int) -> bool:
        return length_for(bits) <= self.point.length

    def derivatives(self, bits: int) -> Derivatives:
        point, information = self.point, self._information_to(bits)
        forms, squares, traces = point.observed_forms(), point.squares, point.traces
        second, df, size = point.second_derivatives(), point.columns.df, range(len(traces))

        def hessian(i: int, j: int) -> Fraction:
            observed = 2 * forms[i][j] - squares[i] * squares[j] / point.residual_ss
            linear = observed / point.variance - information[i][j]
            return shortened(linear + second.get((i, j), 0), bits + 80)

        upper = {(i, j): hessian(i, j) for j in size for i in range(j + 1)}
        scales = [
            _scale(parameter.is_variance, traces[i], information[i][i], df)
            for i, parameter in enumerate(point.model.parameters)
        ]
        return Derivatives(
            [[upper[min(i, j), max(i, j)] for j in size] for i in size],
            [[information[i][j] - traces[i] * traces[j] / df for j in size] for i in size],
            scales,
        )

    def scoring_step(self, step: list[Fraction]) -> list[Fraction]:
        """Fisher's step, with the scale changing too, so that one solves a balanced plan."""
        point = self.point
        if not all(parameter.is_variance for parameter in point.model.parameters):
            return step
        change = max(1 - dot(step, point.traces) / point.columns.df, Fraction(1, 64))
        return [d / change for d in step]

    def require_identified(self) -> None:
        """Raise if the information is singular. For variances, its rank is the same anywhere."""
        point = self.point
        if _dependency(point, self._information_to(ROUGH_BITS + point.lost_bits), ROUGH_BITS):
            length = length_for(_WIDE_BITS + point.lost_bits)
            point = MixedEquations(point.model, point.values, length)
            if error := _dependency(point, point.information(length), _WIDE_BITS):
                raise error

    def _information_to(self, bits: int) -> FractionMatrix:
        """tr(P H_i P H_j), to as many bits as were first asked for."""
        if self._information is None:
            length = length_for(solver.steering_bits(bits, self.lost_bits))
            self._information = self.point.information(min(self.point.length, length))
        return self._information


def _scale(is_variance: bool, trace: Fraction, information: Fraction, df: int) -> Fraction:
    """A change in a parameter that would alter H markedly.

    For a variance ratio, that is about the ratio plus the reciprocal of the rows in a level.
    """
    if information <= 0:
        return Fraction(1)
    if is_variance and trace > 0:
        return trace / information
    return power_of_two(size_bits(df / information) // 2)


def _dependency(
    point: MixedEquations, information: FractionMatrix, bits: int
) -> UnidentifiedError | None:
    """The first parameter whose H_i is a combination of earlier ones, as P sees them."""
    if (slopes := first_dependent(full_information(point, information), bits, floor=1)) is None:
        return None
    if len(slopes) == len(information):  # H holds each of the terms, beside the residual
        parts = zip(slopes, point.values, point.model.parameters, strict=True)
        slopes = [slope - value * parameter.is_variance for slope, value, parameter in parts]
    least = power_of_two(-bits)
    return UnidentifiedError(len(slopes), [i for i, a in enumerate(slopes) if a * a > least])
