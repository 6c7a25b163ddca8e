"""A least-squares fit whose errors are terms of the model, as in split plots and strips.

The cells of error term e have random effects of variance v[e]. An estimate with the multiplier m
and the weights w[e] on those cells then has the variance m s + sum(|w[e]|^2 v[e]), where s is the
residual variance. Equating type III mean squares to their expectations gives each v[e], and so the
variance, as a combination of mean squares. Its degrees of freedom are Satterthwaite's (1946).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import term_name
from batchstat.numerics.distributions.f_and_t import Rational
from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.settle import Quotients
from batchstat.stats.models.covariance import Covariance, RowPairs
from batchstat.stats.models.fit import ErrorChoice, FormulaFit, JointTest, SumOfSquares
from batchstat.stats.models.least_squares import LeastSquaresFit
from batchstat.stats.models.linear_model import LinearModel, QuadraticForms
from batchstat.stats.models.sums_of_squares import Squares
from batchstat.stats.models.variances import CombinedVariances, PairVariances, Variance

# Coefficients on mean squares, by the indices of their terms. None is the residual.
TermCombination = dict[int | None, Fraction]


class ErrorTerms:
    """The variance components of error terms, as combinations of mean squares."""

    def __init__(self, model: LinearModel, squares: Squares, indices: Sequence[int]) -> None:
        self.model, self.squares, self.indices = model, squares, indices
        self.names = {index: term_name(model.design.terms[index].term) for index in indices}
        self._components: dict[int, TermCombination] = {}
        self._loads: dict[tuple[LinearFunctions, int], QuadraticForms] = {}

    def require_df(self, index: int) -> None:
        if not self.squares.of_term(index)[0].df:
            raise InputError(
                f"the error term {self.names[index]} has no degrees of freedom",
                "Name the term whose cells are the plots, such as block:a.",
                self.model.design.terms[index].term[0].place,
            )

    def component(self, index: int) -> TermCombination:
        """An error term's variance: its mean square, less the residual's and inner terms' parts."""
        if index not in self._components:
            self.require_df(index)
            rest: TermCombination = {index: Fraction(1), None: Fraction(-1)}
            for inner in set(self.model.coding.containing(index)).intersection(self.indices):
                _add(rest, self.component(inner), -self.squares.expected_coefficient(index, inner))
            coefficient = self.squares.expected_coefficient(index, index)
            self._components[index] = {
                source: value / coefficient for source, value in rest.items()
            }
        return self._components[index]

    def loads(self, functions: LinearFunctions, index: int) -> QuadraticForms:
        """The sums of squared weights that the functions put on an error term's cells."""
        if (functions, index) not in self._loads:
            weights = functions.matrix[:, self.model.design.terms[index].columns]
            on_cells = LinearFunctions(weights, functions.denominator)
            self._loads[functions, index] = QuadraticForms(_products, on_cells)
        return self._loads[functions, index]


class TestedModel:
    """A model in which TEST or ERROR= names errors. `tested_against` maps a term to its error."""

    def __init__(self, model: LinearModel, tested_against: Mapping[int, int]) -> None:
        self.model, self.squares, self.tested_against = model, Squares(model), tested_against
        self._error_terms: dict[tuple[int, ...], ErrorTerms] = {}

    def fits(self) -> list[TestedFit]:
        return [TestedFit(self, index) for index in range(len(self.model.design.formula.responses))]

    def error_terms(self, indices: tuple[int, ...]) -> ErrorTerms:
        if indices not in self._error_terms:
            self._error_terms[indices] = ErrorTerms(self.model, self.squares, indices)
        return self._error_terms[indices]


class TestedFit(LeastSquaresFit):
    """A fit whose terms may be tested against other terms. Means need `with_errors` first."""

    def __init__(self, tested: TestedModel, index: int) -> None:
        super().__init__(tested.model, index, tested.squares)
        self._tested = tested

    def _term_test(self, term: int, ss_type: int) -> JointTest | None:
        if (error := self._tested.tested_against.get(term)) is None:
            return super()._term_test(term, ss_type)
        above, below = (self.squares.of_term(at, ss_type)[self.index] for at in (term, error))
        return JointTest.of_squares(above, below, self.model.design.formula.term_names[error])

    def with_errors(self, errors: ErrorChoice) -> FormulaFit:
        return StratifiedFit(self._tested, self.index, errors)


class StratifiedFit(TestedFit):
    """The fit for the means of some classes. Their base error takes the place of the residual, as
    it does in their F test."""

    def __init__(self, tested: TestedModel, index: int, errors: ErrorChoice) -> None:
        super().__init__(tested, index)
        self.errors, self.error_terms = errors, tested.error_terms(errors.terms)
        for term in {errors.base, errors.named}:
            if term is not None:
                self.error_terms.require_df(term)

    def covariance(self, functions: LinearFunctions) -> Covariance:
        return _ErrorTermCovariance(self, functions)

    def joint_test(self, functions: LinearFunctions) -> JointTest | None:
        source, *more = {s for row in _ErrorTermCovariance(self, functions).of_rows() for s in row}
        if more:
            return None
        hypothesis = self._explained_by(self.model.asked(functions).on_parameters)
        name = "" if source is None else self.error_terms.names[source]
        return JointTest.of_squares(hypothesis, self.error(source), name)

    def error(self, source: int | None) -> SumOfSquares:
        return self.residual if source is None else self.squares.of_term(source)[self.index]


class _ErrorTermCovariance:
    def __init__(self, fit: StratifiedFit, functions: LinearFunctions) -> None:
        self._fit, self._multipliers = fit, fit.model.asked(functions).multipliers
        self._loads = {term: fit.error_terms.loads(functions, term) for term in fit.errors.others}

    def variances(self) -> Iterable[Variance]:
        return map(self._variance, self.of_rows())

    def of_differences(self, pairs: RowPairs) -> PairVariances:
        parts = [
            forms.of_differences(pairs) for forms in (self._multipliers, *self._loads.values())
        ]
        return CombinedVariances(parts, lambda values: self._variance(self._combination(*values)))

    def of_rows(self) -> Iterator[TermCombination]:
        loads = [forms.diagonal() for forms in self._loads.values() if self._fit.errors.in_rows]
        return map(self._combination, self._multipliers.diagonal(), *loads)

    def _combination(self, multiplier: Fraction, *loads: Fraction) -> TermCombination:
        base = self._fit.errors.base
        combination = {base: multiplier}
        for index, load in zip(self._loads, loads, strict=False):
            if load:
                _add(combination, self._fit.error_terms.component(index), load)
        # With lost plots, a contrast of complete whole plots can load more on their error than
        # its mean square does. Subtracting some of the residual could leave a variance below
        # zero, so it gets that mean square alone, as whole-plot means do.
        if len(combination) == 2 and combination.get(base, 0) < 0:
            combination = {source: multiplier for source in combination if source != base}
        return combination

    def _variance(self, combination: TermCombination) -> Variance:
        names = self._fit.error_terms.names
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


def _add(total: TermCombination, more: TermCombination, times: Fraction) -> None:
    for source, value in more.items():
        total[source] = total.get(source, 0) + times * value
        if not total[source]:
            del total[source]


def _products(rows: LinearFunctions, diagonal: bool) -> Quotients:
    matrix = rows.matrix.astype(object) if diagonal else rows.matrix
    products = (matrix * matrix).sum(axis=1) if diagonal else integers.matmul(matrix, matrix.T)
    return Quotients(products.astype(object), rows.denominator**2)
