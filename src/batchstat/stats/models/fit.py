"""The interface of a fit of one response. Code above it never asks which kind of fit it holds.

A question is a set of linear functions L of the coefficients b. A `FormulaFit` takes L as rows of
weights on the design's columns. A `Fit` that owes its speed to balance need only know which
marginal means are meant.

What only some fits have, such as strata or variance components, is data that may be empty.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Generic, NamedTuple, Protocol, TypeVar

from msgspec import Struct

from batchstat.numerics.arrays import Indices
from batchstat.numerics.columns.decimals import Decimals, Ratios
from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.numerics.precision.settle import Quotients
from batchstat.stats.models.covariance import Covariance, matrix_of
from batchstat.stats.models.f_tests import JointTest as JointTest
from batchstat.stats.models.f_tests import SumOfSquares as SumOfSquares
from batchstat.stats.models.variances import Variance
from batchstat.tape.blocks import Block

if TYPE_CHECKING:
    from batchstat.stats.models.linear_model import LinearModel
    from batchstat.stats.models.random_terms import RandomTerm
    from batchstat.stats.models.sums_of_squares import Squares

L = TypeVar("L")


class Link(Struct, frozen=True):
    """A rising function g for which g(mean) = Lb."""

    name: str
    inverse: Callable[[Decimal], Decimal]  # works to the precision of the current decimal context


class Fit(ABC, Generic[L]):
    """A fit of one response, with all that means and their comparisons need of it."""

    name: str  # of the response
    link: Link | None = None  # None if Lb is on the scale of the response

    @abstractmethod
    def estimate(self, functions: L) -> Quotients:
        """The value of Lb for each row of L."""

    @abstractmethod
    def covariance(self, functions: L) -> Covariance:
        """The covariance of Lb, whose entries are worked out on demand."""

    def covariance_matrix(self, functions: L) -> list[list[Fraction]]:
        """The whole covariance matrix of Lb. It is 0 if nothing is left to estimate error."""
        return matrix_of(self.covariance(functions))

    def estimable(self, functions: L) -> Sequence[bool]:
        return [True] * len(self.estimate(functions).numerators)

    def comparable(self, functions: L) -> Sequence[int]:
        """Two rows have the same number if their difference is estimable, even if they are not."""
        return [0] * len(self.estimate(functions).numerators)


class Method(Struct, frozen=True):
    """Sentences on how a fit works, for the notes under its tables. Any may be empty."""

    term_tests: str = ""
    untested_terms: str = ""  # why a term that has degrees of freedom may yet have no test
    errors: str = ""  # where standard errors and their degrees of freedom come from
    fitted_values: str = ""
    components: str = ""  # each {} in it stands for one of `names`
    names: tuple[str, ...] = ()  # the user's own words


class ErrorStratum(Struct, frozen=True):
    """One stratum of a balanced plan, such as the whole plots."""

    name: str  # of its random term; empty for single rows, and if no term names it
    size: int  # the rows in one of its units
    terms: Sequence[int]  # the indices of the model's terms that are tested in it
    error: SumOfSquares | None  # None if its variance only follows from those of other strata


class VarianceComponent(Struct, frozen=True):
    name: str  # of its random term; empty for the residual, which is that of a row of weight 1
    levels: int
    variance: Fraction


class LikelihoodRatio(Struct, frozen=True):
    """The comparison of a fit with the one that lacks a random term."""

    name: str
    log_likelihood: Fraction  # without the term
    chi_square: Fraction
    df: int


class ErrorChoice(Struct, frozen=True):
    """The terms of the model that serve as the errors of some means, by their indices."""

    terms: tuple[int, ...] = ()
    base: int | None = None  # the one within whose cells the means' classes are constant, if any
    others: tuple[int, ...] = ()  # those that count in a difference where it has weight on them
    in_rows: bool = False  # whether the others count in the rows of L too
    named: int | None = None  # the one that ERROR= names


class Blups(NamedTuple):
    """Best linear unbiased predictions, one for each level of a random term."""

    values: list[Fraction]
    error_variances: list[Fraction]


class RandomEffects(Protocol):
    """The predicted effects of one random term."""

    term: RandomTerm
    enclosing: Sequence[RandomTerm]  # the terms that are constant in each of its levels, itself too
    rows: Block  # those that the terms divide

    def effects(self) -> Blups: ...

    def means(self, fixed: LinearFunctions, at: Indices) -> Blups:
        """For level i, row `at[i]` of `fixed` plus the effects of the enclosing terms."""

    def heritability(self) -> Fraction | None:
        """The generalised heritability, or None if the term's variance is 0."""


class FormulaFit(Fit[LinearFunctions]):
    """A fit of a model formula, which also gives tests and predictions.

    A new kind supplies the abstract members, which speak of the model's coded parameters.
    """

    method = Method()
    errors = ErrorChoice()  # as `with_errors` has set them
    has_squares = False  # whether the tests of terms split the total sum of squares
    uses_residual_df = False  # if so, tables need not give the degrees of freedom of each test

    def __init__(self, model: LinearModel, index: int, squares: Squares) -> None:
        """`index` is that of the response. `squares` also knows the hypothesis of each term."""
        self.model, self.index, self.squares = model, index, squares
        self.name = str(model.design.formula.responses[index])
        self._term_tests: dict[tuple[int, int], JointTest | None] = {}

    @property
    @abstractmethod
    def coefficients(self) -> dict[int, Fraction]:
        """The estimates of the parameters that are kept, by their columns."""

    @abstractmethod
    def estimate_of_parameters(self, functions: LinearFunctions) -> Quotients: ...

    @abstractmethod
    def covariance_of_parameters(self, functions: LinearFunctions) -> Covariance: ...

    @abstractmethod
    def test_of_parameters(self, functions: LinearFunctions) -> JointTest | None:
        """The test that some independent functions are all 0, or None if it cannot be made."""

    @abstractmethod
    def predict(self, block: Block) -> tuple[Decimals, Ratios]:
        """The observed and the fitted values of some rows, on the scale of the response."""

    def estimate(self, functions: LinearFunctions) -> Quotients:
        return self.estimate_of_parameters(self.model.asked(functions).on_parameters)

    def covariance(self, functions: LinearFunctions) -> Covariance:
        return self.covariance_of_parameters(self.model.asked(functions).on_parameters)

    def estimable(self, functions: LinearFunctions) -> Sequence[bool]:
        return [not kind for kind in self.model.asked(functions).kinds]

    def comparable(self, functions: LinearFunctions) -> Sequence[int]:
        return self.model.asked(functions).kinds

    def coefficient_variance(self, column: int) -> Variance:
        """The variance of one of `coefficients`."""
        picked = LinearFunctions.picking([column], self.model.coding.width)
        (variance,) = self.covariance_of_parameters(picked).variances()
        return variance

    def joint_test(self, functions: LinearFunctions) -> JointTest | None:
        """The test of Lb = 0, for estimable L. None if no one error suits all the rows."""
        on_parameters = self.model.asked(functions).on_parameters
        return self.test_of_parameters(self.model.independent(on_parameters))

    def term_test(self, term: int, ss_type: int = 3) -> JointTest | None:
        """The test of the term with this index, against its proper error, if it can be made."""
        if (key := (term, ss_type)) not in self._term_tests:
            self._term_tests[key] = self._term_test(term, ss_type)
        return self._term_tests[key]

    def _term_test(self, term: int, ss_type: int) -> JointTest | None:
        assert ss_type == 3
        hypothesis = self.squares.hypothesis(term)
        return self.test_of_parameters(hypothesis) if len(hypothesis) else None

    def with_errors(self, errors: ErrorChoice) -> FormulaFit:
        """The same estimates with these terms as errors, unless the fit finds its own errors."""
        return self

    @property
    def mean(self) -> Fraction:
        """The weighted mean of the response."""
        return self.model.sums.mean(self.model.design.width + self.index)

    def total(self, has_constant: bool) -> SumOfSquares:
        """The response's sum of squares about its mean, or with no constant about zero."""
        ss = self.model.sums.sum_of_squares(self.model.design.width + self.index, has_constant)
        return SumOfSquares(self.model.table.rows - has_constant, ss)

    @property
    def residual(self) -> SumOfSquares:
        """The weighted squares of what `predict` leaves. Empty if they have no common variance."""
        return SumOfSquares()

    @property
    def sequential_squares(self) -> Mapping[int, Fraction]:
        """What each kept parameter explains after those before it. Empty without `has_squares`."""
        return {}

    def leverages(self, block: Block, places: Indices) -> Sequence[Fraction]:
        """The leverages of the rows at these places, were their weights 1. Empty if not known."""
        return ()

    def observation_variance(self, weight: Fraction = Fraction(1)) -> Variance:
        """The variance of a new row about its mean, in new levels of any random terms."""
        return Variance(None, 0, Fraction(0))

    @property
    def strata(self) -> Sequence[ErrorStratum]:
        """The error strata, from the largest units down."""
        return ()

    @property
    def components(self) -> Sequence[VarianceComponent]:
        """The variances of the random terms, and last the residual's."""
        return ()

    @property
    def random_effects(self) -> Sequence[RandomEffects]:
        return ()

    @property
    def log_likelihood(self) -> Fraction | None:
        """The restricted log-likelihood, if the components were chosen to maximise it."""
        return None

    def likelihood_ratios(self) -> Sequence[LikelihoodRatio]:
        return ()
