"""Error strata of an orthogonal block structure (Nelder, 1965), in exact arithmetic.

Each division of the rows into equal units has a projection, which replaces a value by its unit's
mean. If these commute, Moebius inversion turns them into projections on strata, in each of which
the data have a single variance (Tjur, 1984). If the model's columns split among the strata, least
squares is best, and an estimate's variance is the sum over strata of its squared projection times
the variance there.

Two terms that cross within larger units have a stratum for those too, as rows and columns have in
the grand mean. If no random term names it, its variance is implied by the others.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import combinations
from math import lcm

import numpy as np
from msgspec import Struct

from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import term_name
from batchstat.numerics.arrays import Indices, IntegerMatrix, Integers
from batchstat.numerics.columns.decimals import Decimals, Ratios
from batchstat.numerics.linear.normal_equations import LinearFunctions, NormalEquations
from batchstat.numerics.mixed.kenward_roger import EstimateMoments, f_test
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.multiprecision import Matrix, length_for
from batchstat.numerics.precision.settle import Quotients
from batchstat.numerics.sums.products import ColumnGroup, CrossProducts
from batchstat.stats.models.covariance import Covariance, RowPairs
from batchstat.stats.models.error_terms import satterthwaite
from batchstat.stats.models.fit import (
    ErrorStratum,
    JointTest,
    Method,
    SumOfSquares,
    VarianceComponent,
)
from batchstat.stats.models.least_squares import LeastSquaresFit
from batchstat.stats.models.linear_model import LinearModel, QuadraticForms
from batchstat.stats.models.random_terms import Partition, RandomTerm
from batchstat.stats.models.sums_of_squares import Squares
from batchstat.stats.models.variables import values_of
from batchstat.stats.models.variances import CombinedVariances, PairVariances, Variance
from batchstat.tape.blocks import Block

_TEST_BITS = 200


class UnbalancedError(Exception):
    """Why a plan has no exact strata. Each {} in the text is for one of the names."""

    def __init__(self, text: str, *names: str) -> None:
        self.text, self.names = text, names


class Stratum(Struct, eq=False):
    units: Partition
    term: RandomTerm | None
    projection: dict[Partition, int]  # as multiples of the projections on units' means
    sums: CrossProducts  # of the parameters and responses, projected, times the common scale
    rank: int
    errors: list[SumOfSquares]  # for each response

    @property
    def size(self) -> int:
        """The rows in one unit."""
        return len(self.units.codes) // len(self.units)

    @property
    def has_error(self) -> bool:
        return self.term is not None or self.size == 1

    @property
    def name(self) -> str:
        return self.term.name if self.term else ""


StratumCombination = dict[Stratum, Fraction]  # coefficients on the strata's error mean squares


class Strata:
    """The strata of a plan, which the responses share. Larger units come first."""

    def __init__(
        self, model: LinearModel, squares: Squares, terms: Sequence[RandomTerm], rows: Block
    ) -> None:
        self.model, self.squares, self.terms, self.rows = model, squares, terms, rows
        partitions = _closure(terms, len(rows))
        self._scale = lcm(*(len(rows) // len(units) for units in partitions))
        self.strata: list[Stratum] = []
        for units in partitions:
            self.strata.append(self._stratum(units))
        self._loaded = [stratum for stratum in self.strata if stratum.rank]
        self._doubled: dict[Stratum, NormalEquations] = {}
        self._asked: dict[LinearFunctions, dict[Stratum, QuadraticForms]] = {}
        self._last: tuple[object, IntegerMatrix, Quotients] | None = None
        if sum(stratum.rank for stratum in self.strata) > len(model.equations.kept):
            raise UnbalancedError("the treatments are not orthogonal to the blocks")
        for stratum in self.strata:
            self._require_error(stratum)
        # The stratum of each term of the model that has degrees of freedom.
        self.homes: dict[int, Stratum] = {}
        for index in range(len(model.design.terms)):
            if len(hypothesis := squares.hypothesis(index)):
                self.homes[index], *others = self.reached(hypothesis)
                if others:
                    name = term_name(model.design.terms[index].term)
                    raise UnbalancedError("{} lies in more than one stratum", name)

    def _stratum(self, units: Partition) -> Stratum:
        model, rows = self.model, self.rows
        term = next((term for term in self.terms if term.units is units), None)
        matrix = model.sums.matrix
        if len(units) < len(rows):
            if term:
                term.refuse_many_sums(len(matrix))
            responses = [ColumnGroup(values_of(y, rows)) for y in model.design.formula.responses]
            totals = units.sums(model.design.column_groups(rows) + responses)
            matrix = integers.matmul(totals.T, totals)
        matrix = integers.times(matrix, self._scale * len(units) // len(rows))
        sums = model.coding.applied_to(CrossProducts(matrix, model.sums.powers))
        matrix, projection = sums.matrix, {units: 1}
        for larger in (stratum for stratum in self.strata if units.lies_in(stratum.units)):
            matrix = integers.add(matrix, -larger.sums.matrix)
            for key, multiple in larger.projection.items():
                projection[key] = projection.get(key, 0) - multiple
        sums = CrossProducts(matrix, sums.powers)
        fit = NormalEquations(sums, model.coding.width)
        df = sum(len(key) * multiple for key, multiple in projection.items()) - len(fit.kept)
        errors = [SumOfSquares(df, ss / self._scale) for ss in fit.residual_ss]
        return Stratum(units, term, projection, sums, len(fit.kept), errors)

    def _require_error(self, stratum: Stratum) -> None:
        if stratum.errors[0].df and not stratum.has_error:
            raise UnbalancedError("the block terms lie in larger units that no term names")
        if not stratum.errors[0].df and stratum.term:
            raise stratum.term.error(
                f"{stratum.name} cannot be told from the other terms, which leave it no degrees "
                "of freedom",
                "Its units are not replicated. Take it out of BLOCK, or take a term out of MODEL.",
            )
        if not stratum.errors[0].df and stratum.has_error:
            raise InputError(
                "the terms of MODEL and BLOCK leave the residual no degrees of freedom",
                "Take the highest interaction out of MODEL.",
                self.terms[-1].term[-1].place,
            )

    @cached_property
    def components(self) -> dict[Stratum, StratumCombination]:
        """Each error's variance component: its mean square less those of the units within it."""
        components: dict[Stratum, StratumCombination] = {}
        for stratum in (s for s in reversed(self.strata) if s.has_error):
            parts = [(Fraction(1, stratum.size), {stratum: Fraction(1)})]
            parts += [
                (Fraction(-inner.size, stratum.size), component)
                for inner, component in components.items()
                if inner.units.lies_in(stratum.units)
            ]
            components[stratum] = _combined(parts)
        return dict(reversed(components.items()))

    @cached_property
    def variances(self) -> dict[Stratum, StratumCombination]:
        return {
            stratum: _combined(
                (Fraction(inner.size), component)
                for inner, component in self.components.items()
                if inner.units.lies_in(stratum.units)
            )
            for stratum in self.strata
        }

    def multipliers(self, functions: LinearFunctions) -> dict[Stratum, QuadraticForms]:
        """For functions of the parameters, the products of their projections on each stratum."""
        if functions not in self._asked:
            self._asked[functions] = {
                s: QuadraticForms(partial(self.forms, s), functions) for s in self._loaded
            }
        return self._asked[functions]

    def reached(self, functions: LinearFunctions) -> list[Stratum]:
        return [s for s, forms in self.multipliers(functions).items() if any(forms.diagonal())]

    def forms(self, stratum: Stratum, functions: LinearFunctions, diagonal: bool) -> Quotients:
        """What the covariance gains if this stratum's variance goes from 1 to 2."""
        equations, twice = self.model.equations, 2 * self._scale
        if stratum not in self._doubled:
            whole = integers.times(equations.sums.matrix, twice)
            sums = CrossProducts(integers.add(whole, -stratum.sums.matrix), stratum.sums.powers)
            self._doubled[stratum] = NormalEquations(sums, equations.predictors)
        a, b = (
            self._doubled[stratum].covariances(functions, diagonal),
            self._plain(functions, diagonal),
        )
        return Quotients(
            a.numerators * (twice * b.denominator) - b.numerators * a.denominator,
            a.denominator * b.denominator,
            a.error * twice * b.denominator + b.error * a.denominator,
            b.unit,
        )

    def _plain(self, functions: LinearFunctions, diagonal: bool) -> Quotients:
        """The covariance with a single error, which the strata ask for in turn."""
        key = diagonal, functions.denominator
        if self._last and self._last[0] == key and np.array_equal(self._last[1], functions.matrix):
            return self._last[2]
        forms = self.model.equations.covariances(functions, diagonal)
        self._last = key, functions.matrix, forms
        return forms


def _closure(terms: Sequence[RandomTerm], rows: int) -> list[Partition]:
    """The terms' units, those within which any two cross, the whole, and single rows."""
    for term in terms:
        if term.units.counts.min() < term.units.counts.max():
            raise UnbalancedError("the units of {} differ in size", term.name)
    names = {term.units: term.name for term in terms} | {Partition(np.zeros(rows, np.int64)): ""}
    pairs = list(combinations(names, 2))
    for first, second in pairs:
        # If they cross evenly, all the units that meet each other share their least neighbour.
        least = np.full(len(first), len(second))
        np.minimum.at(least, first.codes, second.codes)
        joint, cells = Partition.of(least[first.codes]), first.crossed(second)
        is_even = all(units.counts.min() == units.counts.max() for units in (joint, cells))
        is_full = len(cells) * len(joint) == len(first) * len(second)
        if not (is_even and is_full and second.lies_in(joint)):
            raise UnbalancedError("{} and {} do not cross evenly", names[first], names[second])
        if not any(joint.matches(other) for other in names):
            pairs += [(other, joint) for other in names]
            names[joint] = names[first]
    depths = {units: sum(units.lies_in(other) for other in names) for units in names}
    return [*sorted(names, key=depths.__getitem__), Partition(np.arange(rows))]


def _combined(parts: Iterable[tuple[Fraction, StratumCombination]]) -> StratumCombination:
    total: StratumCombination = {}
    for multiple, combination in parts:
        for stratum, value in combination.items() if multiple else ():
            total[stratum] = total.get(stratum, 0) + multiple * value
    return {stratum: value for stratum, value in total.items() if value}


class StrataFit(LeastSquaresFit):
    method = Method(
        term_tests="The plan is balanced. Each term is tested against the residual of its own "
        "stratum.",
        errors="Errors are the strata's. Combined ones have Satterthwaite's degrees of freedom, or "
        "in a joint test Kenward and Roger's.",
        fitted_values="Fitted values include the blocks, so residuals are those of the lowest "
        "stratum.",
    )
    uses_residual_df = False

    def __init__(self, plan: Strata, index: int) -> None:
        super().__init__(plan.model, index, plan.squares)
        self._plan = plan
        self._known: dict[tuple[Fraction, ...], Variance] = {}

    @cached_property
    def strata(self) -> list[ErrorStratum]:
        return [
            ErrorStratum(
                stratum.name,
                stratum.size,
                [term for term, home in self._plan.homes.items() if home is stratum],
                self.error(stratum) if stratum.has_error else None,
            )
            for stratum in self._plan.strata
        ]

    @cached_property
    def components(self) -> list[VarianceComponent]:
        return [
            VarianceComponent(stratum.name, len(stratum.units), self.value(combination))
            for stratum, combination in self._plan.components.items()
        ]

    @cached_property
    def residual(self) -> SumOfSquares:
        return self.error(self._plan.strata[-1])

    def leverages(self, block: Block, places: Indices) -> Sequence[Fraction]:
        """No leverages, since those of the fixed terms would leave out the blocks."""
        return ()

    def error(self, stratum: Stratum) -> SumOfSquares:
        return stratum.errors[self.index]

    def value(self, combination: StratumCombination) -> Fraction:
        terms = (c * (self.error(stratum).ms or 0) for stratum, c in combination.items())
        return sum(terms, Fraction(0))

    def covariance(self, functions: LinearFunctions) -> Covariance:
        return self.covariance_of_parameters(self.model.asked(functions).on_parameters)

    def covariance_of_parameters(self, functions: LinearFunctions) -> Covariance:
        return _StrataCovariance(self, self._plan.multipliers(functions))

    def observation_variance(self, weight: Fraction = Fraction(1)) -> Variance:
        assert weight == 1  # a weighted plan has no exact strata
        parts = ((Fraction(1), component) for component in self._plan.components.values())
        return self._variance(_combined(parts), Fraction(1))

    def variance(self, strata: Iterable[Stratum], multipliers: tuple[Fraction, ...]) -> Variance:
        if multipliers not in self._known:
            parts = zip(multipliers, map(self._plan.variances.__getitem__, strata), strict=True)
            total = sum(multipliers, Fraction(0))
            self._known[multipliers] = self._variance(_combined(parts), total)
        return self._known[multipliers]

    def _variance(self, combination: StratumCombination, multiplier: Fraction) -> Variance:
        parts = [(value, self.error(stratum)) for stratum, value in combination.items()]
        value, df = satterthwaite(parts or [(Fraction(0), self.error(self._plan.strata[-1]))])
        errors = tuple(s.name for s in self._plan.strata if s.term and s in combination)
        return Variance(value if value or len(parts) < 2 else None, df, multiplier, errors)

    def test_of_parameters(self, functions: LinearFunctions) -> JointTest | None:
        home, *others = self._plan.reached(functions) or self._plan.strata[-1:]
        if others or not home.has_error:
            return self._across_strata(functions)
        return JointTest.of_squares(self._explained_by(functions), self.error(home), home.name)

    def _term_test(self, term: int, ss_type: int) -> JointTest | None:
        if (home := self._plan.homes.get(term)) is None:
            return None
        if not home.has_error:
            return self._across_strata(self.squares.hypothesis(term))
        hypothesis = self.squares.of_term(term, ss_type)[self.index]
        return JointTest.of_squares(hypothesis, self.error(home), home.name)

    def _across_strata(self, functions: LinearFunctions) -> JointTest | None:
        """The parameters are the mean squares. They are independent, and Lb does not use them."""
        strata, functions = self._plan, self.model.independent(functions)
        reached = strata.reached(functions)
        values = [self.value(strata.variances[stratum]) for stratum in reached]
        if min(values) <= 0:
            return None
        extra = 3 * int(max(values) / min(values)).bit_length()
        length = length_for(
            2 * _TEST_BITS + extra + 6 * integers.largest(functions.matrix).bit_length()
        )
        forms = {s: _matrix(strata.forms(s, functions, False), length) for s in reached}
        zero = Matrix.of(np.zeros((len(functions),) * 2, np.int64))
        errors = [stratum for stratum in strata.strata if stratum.has_error]
        # Each derivative is by the log of a mean square, whose variance is 2 / df.
        derivatives = [
            sum(
                (
                    forms[s] * self.value({e: strata.variances[s].get(e, Fraction(0))})
                    for s in reached
                ),
                zero,
            )
            for e in errors
        ]
        covariance = sum(derivatives, zero)
        w = [[Fraction(2 * (a is b), self.error(a).df) for b in errors] for a in errors]
        estimates = _matrix(self.solution.estimates(functions), length).reshaped(len(functions), 1)
        test = f_test(
            estimates, EstimateMoments(covariance, covariance, derivatives), w, _TEST_BITS
        )
        return test and JointTest.of_ratio(len(functions), *test)

    def predict(self, block: Block) -> tuple[Decimals, Ratios]:
        """The observed and fitted values, whose residuals are those of the lowest stratum."""
        at = np.searchsorted(self._plan.rows.rows, block.rows)
        observed = values_of(self.model.design.formula.responses[self.index], block)
        residuals = Ratios(self._residuals.numerators[at], self._residuals.denominator)
        return observed, self.solution.trusted(residuals.subtracted_from(observed))

    @cached_property
    def _residuals(self) -> Ratios:
        rows, design = self._plan.rows, self.model.design
        observed = values_of(design.formula.responses[self.index], rows)
        plain = design.predict(rows, self._effects).subtracted_from(observed)
        total: Integers = np.zeros(len(rows), object)
        for units, multiple in self._plan.strata[-1].projection.items():
            sums = np.zeros(len(units), object)
            np.add.at(sums, units.codes, plain.numerators)
            total += (sums * (multiple * len(units)))[units.codes]
        return Ratios(total, plain.denominator * len(rows))


def _matrix(entries: Quotients, length: int) -> Matrix:
    values = Ratios.of(
        [entries.value(numerator) for numerator in entries.numerators.ravel().tolist()]
    )
    shape = len(entries.numerators), -1
    return Matrix.of_ratios(values.numerators.reshape(shape), values.denominator, length)


class _StrataCovariance(Struct, frozen=True):
    fit: StrataFit
    forms: dict[Stratum, QuadraticForms]

    def variances(self) -> Iterator[Variance]:
        diagonals = [forms.diagonal() for forms in self.forms.values()]
        return (
            self.fit.variance(self.forms, multipliers)
            for multipliers in zip(*diagonals, strict=True)
        )

    def of_differences(self, pairs: RowPairs) -> PairVariances:
        parts = [forms.of_differences(pairs) for forms in self.forms.values()]
        return CombinedVariances(parts, partial(self.fit.variance, self.forms))
