"""A least-squares fit whose errors are terms of the model, as in split plots and strips.

The cells of error term e have random effects of variance v[e]. An estimate with the multiplier m
and the weights w[e] on those cells then has the variance m s + sum(|w[e]|^2 v[e]), where s is the
residual variance. Equating type III mean squares to their expectations gives each v[e], and so the
variance, as a combination of mean squares. Its degrees of freedom are Satterthwaite's (1946).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import term_name
from batchstat.jobs.models.fit import Covariance, JointTest, Pairs, SumOfSquares, Variance
from batchstat.jobs.models.least_squares import LeastSquaresFit, LinearModel, QuadraticForms
from batchstat.jobs.models.sums_of_squares import Squares
from batchstat.jobs.models.variances import CombinedVariances, PairVariances
from batchstat.numerics import integers
from batchstat.numerics.distributions import Rational
from batchstat.numerics.linear import LinearFunctions
from batchstat.numerics.settle import Quotients

# Coefficients on mean squares, by the indices of their terms. None is the residual.
Combination = dict[int | None, Fraction]


class ErrorTerms:
    """What the responses share."""

    def __init__(self, model: LinearModel, squares: Squares, indices: Sequence[int]) -> None:
        self.model, self.squares, self.indices = model, squares, indices
        self.names = {index: term_name(model.design.terms[index].term) for index in indices}
        self._components: dict[int, Combination] = {}
        self._loads: dict[tuple[LinearFunctions, int], QuadraticForms] = {}

    def require_df(self, index: int) -> None:
        if not self.squares.of_term(index)[0].df:
            raise InputError(
                f"the error term {self.names[index]} has no degrees of freedom",
                "Name the term whose cells are the plots, such as block:a.",
                self.model.design.terms[index].term[0].place,
            )

    def component(self, index: int) -> Combination:
        """v[e]. Its mean square also holds s, and the variances of error terms that contain it."""
        if index not in self._components:
            self.require_df(index)
            rest: Combination = {index: Fraction(1), None: Fraction(-1)}
            for inner in set(self.model.coding.containing(index)).intersection(self.indices):
                _add(rest, self.component(inner), -self.squares.expected_coefficient(index, inner))
            own = self.squares.expected_coefficient(index, index)
            self._components[index] = {source: value / own for source, value in rest.items()}
        return self._components[index]

    def loads(self, functions: LinearFunctions, index: int) -> QuadraticForms:
        """|w[e]|^2"""
        if (functions, index) not in self._loads:
            weights = functions.matrix[:, self.model.design.terms[index].columns]
            own = LinearFunctions(weights, functions.denominator)
            self._loads[functions, index] = QuadraticForms(_products, own)
        return self._loads[functions, index]


class StratifiedFit(LeastSquaresFit):
    """For the means of some classes.

    `base` is the error term within whose cells those classes are constant. It takes the place of
    the residual, as it does in their F test. The errors in `others` count where they have weight:
    always in differences, and in the rows of L themselves only if `in_rows`.
    """

    def __init__(
        self, errors: ErrorTerms, index: int, base: int | None, others: Sequence[int], in_rows: bool
    ) -> None:
        super().__init__(errors.model, index)
        self.errors, self.base, self.others, self.in_rows = errors, base, others, in_rows

    def covariance(self, functions: LinearFunctions) -> Covariance:
        return _Covariance(self, functions)

    def joint_test(self, functions: LinearFunctions) -> JointTest | None:
        source, *more = {s for own in _Covariance(self, functions).of_rows() for s in own}
        test = None if more else super().joint_test(functions)
        name = "" if source is None else self.errors.names[source]
        return test and JointTest(test.hypothesis, self.error(source), name)

    def observation_variance(self) -> Variance:
        total: Combination = {None: Fraction(1)}
        for index in self.errors.indices:
            _add(total, self.errors.component(index), Fraction(1))
        parts = [(value, self.error(source)) for source, value in total.items()]
        return Variance(*satterthwaite(parts), Fraction(1), tuple(self.errors.names.values()))

    def error(self, source: int | None) -> SumOfSquares:
        return self.residual if source is None else self.errors.squares.of_term(source)[self.index]


class _Covariance:
    def __init__(self, fit: StratifiedFit, functions: LinearFunctions) -> None:
        self._fit, self._multipliers = fit, fit.model.asked(functions).multipliers
        self._loads = {index: fit.errors.loads(functions, index) for index in fit.others}

    def variances(self) -> Iterable[Variance]:
        return map(self._variance, self.of_rows())

    def of_differences(self, pairs: Pairs) -> PairVariances:
        parts = [own.of_differences(pairs) for own in (self._multipliers, *self._loads.values())]
        return CombinedVariances(parts, lambda own: self._variance(self._combination(*own)))

    def of_rows(self) -> Iterator[Combination]:
        loads = [forms.diagonal() for forms in self._loads.values() if self._fit.in_rows]
        return map(self._combination, self._multipliers.diagonal(), *loads)

    def _combination(self, multiplier: Fraction, *loads: Fraction) -> Combination:
        base = self._fit.base
        found = {base: multiplier}
        for index, load in zip(self._loads, loads, strict=False):
            if load:
                _add(found, self._fit.errors.component(index), load)
        # With lost plots, a contrast of complete whole plots can load more on their error than
        # its mean square does. Subtracting some of the residual could leave a variance below
        # zero, so it gets that mean square alone, as whole-plot means do.
        if len(found) == 2 and found.get(base, 0) < 0:
            found = {source: multiplier for source in found if source != base}
        return found

    def _variance(self, combination: Combination) -> Variance:
        names = self._fit.errors.names
        parts = [(value, self._fit.error(source)) for source, value in combination.items()]
        errors = tuple(names[source] for source in names if source in combination)
        return Variance(*satterthwaite(parts), sum(combination.values(), Fraction(0)), errors)


def satterthwaite(
    parts: Sequence[tuple[Fraction, SumOfSquares]],
) -> tuple[Fraction | None, Rational]:
    """A combination of mean squares, if it can be a variance, and its degrees of freedom."""
    if not all(error.df for _, error in parts):
        return None, 0
    terms = [(coefficient * error.ss / error.df, error.df) for coefficient, error in parts]
    total = sum((term for term, _ in terms), Fraction(0))
    if len(terms) == 1 or total <= 0:
        return total if total >= 0 else None, terms[0][1]
    return total, total**2 / sum(term**2 / df for term, df in terms)


def _add(total: Combination, more: Combination, times: Fraction) -> None:
    for source, value in more.items():
        total[source] = total.get(source, 0) + times * value
        if not total[source]:
            del total[source]


def _products(rows: LinearFunctions, diagonal: bool) -> Quotients:
    matrix = rows.matrix.astype(object) if diagonal else rows.matrix
    found = (matrix * matrix).sum(axis=1) if diagonal else integers.matmul(matrix, matrix.T)
    return Quotients(found.astype(object), rows.denominator**2)
