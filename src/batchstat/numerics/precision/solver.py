"""The solver of every model that needs iteration: it refines a start until its digits are sure.

A model is a function from parameters and a precision to an `Evaluation`: its score, and the score's
derivative. Far from the root the steps are Fisher's scoring, and near it Newton's, with an active
set for the bounds and step halving. The precision rises as the steps shrink. The first steps may be
in doubles, which differ from one machine to another, though the enclosures hold the same root.

The search ends where the Hessian is positive definite, the score of each parameter at a bound
points outwards, and Newton's correction, from a score with `lost_bits` to spare, is under 2**-bits
of each other parameter's size. To first order that correction is the error, and an enclosure is
four times as wide. It is then confirmed: the score is worked out again with more bits, at the
centre and at two opposite corners, and must lead back to the same root from all three.

So an enclosure is an estimate that has been checked, and not a proof.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import Enum
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from msgspec import Struct

from batchstat.numerics.arrays import FractionMatrix
from batchstat.numerics.precision.exact import power_of_two, size_bits
from batchstat.numerics.precision.multiprecision import NotPositiveError
from batchstat.numerics.precision.positive import first_dependent, shortened, solve_positive

ROUGH_BITS = 20  # enough to tell one optimum from another
MILD_LOSS = 64  # bits, of a model that is well conditioned

_DOUBLE_BITS = 24
_FIRST_LOSS = 40  # bits, until the model has said what it loses
_MOST_LOSS = 4000
_CONFIRMING_BITS = 40
_STEP_BITS = 80  # beyond those wanted, in the equations of a step
_MOST_STEPS = 100
_HALVINGS = 30
_OPEN_MARGIN = Fraction(1, 2**32)
_ZERO = Fraction(0)


class Bounds(NamedTuple):
    """The range of a parameter. Equal bounds hold it at that value."""

    lower: Fraction | None = None
    upper: Fraction | None = None
    is_open: bool = False  # the model has no meaning at the bounds, as at a correlation of 1
    runaway: int | None = None  # a size at which a parameter that would still grow is infinite

    def reachable(self) -> Bounds:
        """Closed bounds. Open ones move in by 2**-32 of the range, or of 1 if it is endless.

        An endless side stops at the runaway limit, so that no step can overshoot that.
        """
        lower, upper = self.lower, self.upper
        margin = _ZERO
        if self.is_open:
            margin = _OPEN_MARGIN * (1 if lower is None or upper is None else upper - lower)
        limit = Fraction(self.runaway) if self.runaway else None
        return self._replace(
            lower=limit and -limit if lower is None else lower + margin,
            upper=limit if upper is None else upper - margin,
        )

    def runs_away(self, value: Fraction, score: Fraction) -> bool:
        """Whether a parameter is at its runaway limit, and the deviance falls beyond it."""
        return self.runaway is not None and abs(value) >= self.runaway and value * score >= 0

    def nearest(self, value: Fraction) -> Fraction | None:
        if self.lower is None or self.upper is None:
            return self.upper if self.lower is None else self.lower
        return self.lower if 2 * value <= self.lower + self.upper else self.upper

    def allows(self, value: Fraction, change: Fraction) -> bool:
        """Whether a parameter at this value may move in the direction of `change`."""
        return (value != self.lower or change > 0) and (value != self.upper or change < 0)


class Derivatives(NamedTuple):
    """The derivatives of minus the score by the parameters. Both matrices are symmetric."""

    hessian: FractionMatrix
    information: FractionMatrix  # the Hessian's expectation, or Gauss and Newton's approximation
    scales: Sequence[Fraction]  # for each parameter, a change that would alter the fit markedly


class Evaluation(ABC):
    """A model at some values of its parameters."""

    @property
    @abstractmethod
    def deviance(self) -> Fraction:
        """What is made least, on the scale of -2 log likelihood: a change of 1E-6 is negligible."""

    @property
    @abstractmethod
    def score(self) -> Sequence[Fraction]:
        """Minus the gradient of the deviance, or a positive multiple that `derivatives` shares."""

    @property
    @abstractmethod
    def lost_bits(self) -> int:
        """How many of the working bits rounding may cost Newton's correction."""

    @abstractmethod
    def derivatives(self, bits: int) -> Derivatives:
        """The derivatives, which only steer the search and need be right to only `bits` bits."""

    def has_bits(self, bits: int) -> bool:
        """Whether this was worked out with so many bits, though fewer were asked for."""
        return False

    def scoring_step(self, step: list[Fraction]) -> list[Fraction]:
        """The step of Fisher's scoring. A model may improve on what its information gives."""
        return step


E = TypeVar("E", bound=Evaluation)

# It takes the parameters and the working bits, which are None for doubles. It gives None where the
# model is not defined, and raises NotPositiveError if the bits are too few to evaluate it at all.
ScoreFunction = Callable[[Sequence[Fraction], int | None], E | None]


class Reason(Enum):
    UNDEFINED = "the model is not defined at the start"
    UNIDENTIFIED = "the information is singular, so some parameters cannot be told apart"
    SINGULAR = "the score vanishes where the Hessian is not positive definite"
    NOT_CONVERGING = "the steps do not approach a root"
    UNBOUNDED = "a parameter runs to infinity"
    AT_BOUND = "the optimum is at a bound where the model has no meaning"
    NOT_SURE = "the score cannot be worked out to enough digits"


class Failure(Struct, frozen=True):
    reason: Reason
    values: Sequence[Fraction]  # where the search stopped: for choosing a hint, never for printing
    parameters: Sequence[int] = ()  # those at fault, if the reason singles any out


class Enclosure(NamedTuple):
    centre: Fraction
    radius: Fraction

    def holds(self, value: Fraction) -> bool:
        return abs(value - self.centre) <= self.radius


class Convergence(Struct, Generic[E], frozen=True):
    evaluation: E  # at the centres of the enclosures
    enclosures: Sequence[Enclosure]
    at_bounds: Sequence[int]  # the parameters that rest on a bound


def solve(
    evaluate: ScoreFunction[E],
    bounds: Sequence[Bounds],
    starts: Sequence[Sequence[float | Fraction]],
    bits: int | Callable[[E], int],
    *,
    in_doubles: bool = False,
    confirm: bool = True,
    inspect: Callable[[E], None] | None = None,
) -> Convergence[E] | Failure:
    """The optimum of least deviance among those that the starts lead to, or why there is none.

    A start that fails fails the whole, since the deviance may be less where it was heading.

    `bits` are relative to a parameter's size or its scale, whichever is greater, or to its distance
    from a bound if that is less. They may be a function of the rough optimum. `in_doubles` tries
    the first steps in doubles. `inspect` sees the model at the first start, and may raise.
    `confirm` costs three evaluations, and may be waived where `lost_bits` is a derived bound.
    """
    ranges = [each.reachable() for each in bounds]

    def roughly(in_doubles: bool) -> _Iteration[E]:
        best = None
        for start in starts:
            iteration = _Iteration(evaluate, ranges, start, in_doubles)
            if inspect and best is None:
                inspect(iteration.point)
            iteration.run(_DOUBLE_BITS if in_doubles else ROUGH_BITS, best.values if best else ())
            if best is None or iteration.point.deviance < best.point.deviance - _slack():
                best = iteration
        if best is None:
            raise ValueError("the solver needs a start")
        return best

    try:
        try:
            best = roughly(in_doubles)
        except _StoppedError:
            if not in_doubles:
                raise
            best = roughly(False)
        best.in_doubles = False
        wanted = max(bits if isinstance(bits, int) else bits(best.point), _DOUBLE_BITS + 1)
        best.run(wanted)
        return best.result(wanted, confirm)
    except _StoppedError as stopped:
        return stopped.failure


def steering_bits(bits: int, lost_bits: int) -> int:
    """The working bits for what only steers the search, which can do without some of the margin."""
    return bits + max(0, lost_bits - MILD_LOSS // 2)


def _slack() -> Fraction:
    """A difference between two deviances that may be only rounding."""
    return power_of_two(-ROUGH_BITS)


class _StoppedError(ArithmeticError):
    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class _Iteration(Generic[E]):
    """The path from one start."""

    def __init__(
        self,
        evaluate: ScoreFunction[E],
        bounds: Sequence[Bounds],
        start: Sequence[float | Fraction],
        in_doubles: bool,
    ) -> None:
        self._evaluate, self._bounds, self.in_doubles = evaluate, bounds, in_doubles
        self._lost, self._bits = _FIRST_LOSS, ROUGH_BITS
        self.values = [_clipped(Fraction(x), b) for x, b in zip(start, bounds, strict=True)]
        if (point := self._at(self.values, True)) is None:
            raise self._stopped(Reason.UNDEFINED)
        self.point = point
        self._known: Derivatives | None = None

    def run(self, bits: int, optimum: Sequence[Fraction] = ()) -> None:
        """Iterate until the values have so many bits, or near an optimum that is already known."""
        right, is_newton = 0, False
        for _ in range(_MOST_STEPS):
            outward = map(Bounds.runs_away, self._bounds, self.values, self.point.score)
            if runaways := [i for i, is_outward in enumerate(outward) if is_outward]:
                raise self._stopped(Reason.UNBOUNDED, runaways)
            scales = self._steering().scales
            if optimum and all(
                8 * abs(a - b) < s for a, b, s in zip(self.values, optimum, scales, strict=True)
            ):
                return
            step, is_newton = self._step()
            changes = (abs(d) / size for d, size in zip(step, self._sizes(), strict=True))
            before, right = right, -size_bits(max([*changes, power_of_two(-2 * bits)]))
            if right > bits and self._bits >= bits:
                if not is_newton:
                    raise self._stopped(Reason.SINGULAR)
                return
            is_slow = right < before + 2
            right = min(right, self._bits)
            # Newton's method doubles the bits that are right, and the next score must double those.
            self._bits = max(self._bits, min(bits, 4 * right))
            self._move(step, bits, right)
            if 2 * right < bits or is_slow or not is_newton or self.in_doubles:
                self._known = None
        if is_newton and right >= ROUGH_BITS // 2 and not self.in_doubles:
            self._confirm(self._radii(bits))  # which tells a multiple root from a noisy score
        raise self._stopped(Reason.NOT_CONVERGING)

    def result(self, bits: int, confirm: bool) -> Convergence[E]:
        """The enclosures, once `run` has reached so many bits."""
        indices, bounds = range(len(self.values)), self._bounds
        held = [i for i in indices if self.values[i] in (bounds[i].lower, bounds[i].upper)]
        if at_open_bounds := [i for i in held if bounds[i].is_open]:
            raise self._stopped(Reason.AT_BOUND, at_open_bounds)
        information = self._steering().information
        if idle := [i for i in indices if i not in held and not information[i][i]]:
            raise self._stopped(Reason.UNIDENTIFIED, idle)
        radii = self._radii(bits)
        if confirm:
            self._confirm(radii)
        return Convergence(self.point, list(map(Enclosure, self.values, radii)), held)

    def _stopped(self, reason: Reason, parameters: Sequence[int] = ()) -> _StoppedError:
        return _StoppedError(Failure(reason, self.values, parameters))

    def _at(self, values: Sequence[Fraction], may_be_last: bool) -> E | None:
        """The model, with enough working bits to leave those that are now wanted."""

        def needed() -> int:
            return self._bits + self._lost if may_be_last else steering_bits(self._bits, self._lost)

        while self._lost <= _MOST_LOSS:
            working = needed()
            try:
                point = self._evaluate(values, None if self.in_doubles else working)
            except NotPositiveError:
                self._lost = max(2 * self._lost, _FIRST_LOSS)
                continue
            if point is None:
                return None
            self._lost = point.lost_bits
            if self.in_doubles and self._lost > MILD_LOSS:
                break
            if self.in_doubles or needed() <= working or point.has_bits(needed()):
                return point
        raise self._stopped(Reason.NOT_SURE)

    def _steering(self) -> Derivatives:
        """The derivatives here, or at an earlier point that is near enough."""
        if self._known is None:
            self._known = self.point.derivatives(self._bits // 2)
        return self._known

    def _sizes(self) -> list[Fraction]:
        """What each parameter's bits are relative to."""
        sizes = []
        for x, bounds, scale in zip(
            self.values, self._bounds, self._steering().scales, strict=True
        ):
            size, bound = max(abs(x), scale), bounds.nearest(x)
            sizes.append(size if bound in (None, x) else min(size, abs(x - (bound or 0))))
        return sizes

    def _radii(self, bits: int) -> list[Fraction]:
        return [size * power_of_two(2 - bits) for size in self._sizes()]

    def _step(self) -> tuple[list[Fraction], bool]:
        """The next step, and whether it is Newton's."""
        hessian, information, scales = self._steering()
        score = self.point.score
        # A parameter may have no effect just here, as a correlation has while its variance is 0.
        movable = [i for i, row in enumerate(information) if row[i]]
        scoring = self._bounded(information, score, movable)
        if scoring is None:
            raise self._stopped(Reason.UNIDENTIFIED, self._confounded(information))
        if all(4 * abs(d) < scale for d, scale in zip(scoring, scales, strict=True)):
            newton = self._bounded(hessian, score, movable)
            if newton is not None:
                return newton, True
        return self.point.scoring_step(scoring), False

    def _bounded(
        self, matrix: FractionMatrix, score: Sequence[Fraction], movable: Sequence[int]
    ) -> list[Fraction] | None:
        """The step, with each parameter at a bound held there unless it would move inwards."""
        values, bounds = self.values, self._bounds
        free = [i for i in movable if bounds[i].allows(values[i], score[i])]
        while True:
            solved = self._solved(matrix, [score], free)
            if solved is None:
                return None
            step = dict(zip(free, solved[0], strict=True))
            free = [i for i in free if bounds[i].allows(values[i], step[i])]
            if len(free) == len(step):
                return [step.get(i, _ZERO) for i in range(len(values))]

    def _solved(
        self, matrix: FractionMatrix, scores: Sequence[Sequence[Fraction]], free: Sequence[int]
    ) -> FractionMatrix | None:
        """For each score, the correction of the free parameters."""
        bits = self._bits + _STEP_BITS
        square = [[shortened(matrix[i][j], bits) for j in free] for i in free]
        return solve_positive(square, [[shortened(s[i], bits) for i in free] for s in scores], bits)

    def _confounded(self, information: FractionMatrix) -> list[int]:
        """The first parameters that a singular information cannot tell apart."""
        free = [
            i
            for i, bounds in enumerate(self._bounds)
            if information[i][i] and bounds.allows(self.values[i], self.point.score[i])
        ]
        gram = [[information[i][j] for j in free] for i in free]
        if (slopes := first_dependent(gram, self._bits)) is None:
            return free
        last = len(slopes)
        least = gram[last][last] * power_of_two(-self._bits)
        return [*(free[i] for i, b in enumerate(slopes) if b * b * gram[i][i] > least), free[last]]

    def _move(self, step: Sequence[Fraction], bits: int, right: int) -> None:
        """Take the step, or as much of it as keeps within bounds and lowers the deviance."""
        parts = list(zip(self.values, step, self._bounds, self._steering().scales, strict=True))
        share = Fraction(1)
        for x, d, bounds, _ in parts:
            if d and (bound := bounds.upper if d > 0 else bounds.lower) is not None:
                share = min(share, (bound - x) / d)
        for _ in range(_HALVINGS):
            values = [self._rounded(x + share * d, b, scale / 2**bits) for x, d, b, scale in parts]
            point = self._at(values, self._bits >= bits)
            # Close to the optimum, the fall in deviance is too small to be seen.
            if point is not None and (
                right >= ROUGH_BITS // 2 or point.deviance <= self.point.deviance + _slack()
            ):
                self.values, self.point = values, point
                return
            share /= 2
        raise self._stopped(Reason.NOT_CONVERGING)

    def _rounded(self, value: Fraction, bounds: Bounds, negligible: Fraction) -> Fraction:
        """A short fraction near the value. A bound is taken if the distance to it is negligible."""
        bound = bounds.nearest(value)
        if bound is not None and abs(value - bound) <= negligible:
            return bound
        origin = bound if bound and abs(value - bound) < abs(value) else _ZERO
        return origin + shortened(value - origin, self._bits + ROUGH_BITS)

    def _confirm(self, radii: Sequence[Fraction]) -> None:
        """Require that Newton's method, with more bits, leads to one root from three places.

        A score that has lost more bits than it says moves the root. Near a multiple root, or where
        the deviance only flattens out, the Hessian changes too much within the enclosure.
        """
        values, bounds = self.values, self._bounds
        free = [i for i, x in enumerate(values) if x not in (bounds[i].lower, bounds[i].upper)]
        working = self._bits + self._lost + _CONFIRMING_BITS
        # Unequal shares keep the corners off any direction that symmetry makes special.
        corner = {i: radii[i] * (2 * len(values) - i) / (2 * len(values)) for i in free}
        points = []
        for side in (0, 1, -1):
            moved = [x + side * corner.get(i, _ZERO) for i, x in enumerate(values)]
            try:
                points.append(self._evaluate(moved, working))
            except NotPositiveError:
                raise self._stopped(Reason.NOT_SURE) from None
        centre, above, below = points
        if centre is None or above is None or below is None:
            raise self._stopped(Reason.NOT_SURE)
        scores = [self.point.score, centre.score, above.score, below.score]
        hessian = centre.derivatives(self._bits).hessian
        corrections = self._solved(hessian, scores, free)
        if corrections is None:
            raise self._stopped(Reason.SINGULAR)
        # Where a bound holds a parameter whose score is 0, only the curvature tells a peak.
        level = (
            i
            for i, each in enumerate(bounds)
            if i not in free and each.lower != each.upper
            if abs(centre.score[i]) < abs(hessian[i][i]) * radii[i]
        )
        if peaks := [i for i in level if self._solved(hessian, scores[:1], [*free, i]) is None]:
            raise self._stopped(Reason.SINGULAR, peaks)
        rows = list(zip(free, *corrections, strict=True))
        if noisy := [i for i, plain, sharp, _, _ in rows if 4 * abs(plain - sharp) > radii[i]]:
            raise self._stopped(Reason.NOT_SURE, noisy)
        if curved := [
            i
            for i, _, sharp, down, up in rows
            if 8 * max(abs(down + corner[i] - sharp), abs(up - corner[i] - sharp)) > radii[i]
            or 4 * abs(sharp) > 3 * radii[i]
        ]:
            raise self._stopped(Reason.SINGULAR, curved)


def _clipped(value: Fraction, bounds: Bounds) -> Fraction:
    if bounds.lower is not None and value < bounds.lower:
        return bounds.lower
    return value if bounds.upper is None else min(value, bounds.upper)
