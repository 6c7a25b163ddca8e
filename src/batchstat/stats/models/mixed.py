"""The linear mixed model, fitted by REML, with Kenward and Roger's standard errors and tests.

`numerics.mixed.reml` finds the variance ratios to `bits` bits. A variance is homogeneous in the
components and rises with each, so it inherits that relative error. Every result is then settled as
those of the wide solver are: one within its error of a simple fraction or a short decimal is that.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from math import isqrt
from typing import NamedTuple

import numpy as np

from batchstat import limits
from batchstat.diagnostics import InputError, listed
from batchstat.formats.statements.formula import term_name
from batchstat.numerics.arrays import Doubles, FractionMatrix, Indices, Integers
from batchstat.numerics.columns.decimals import Decimals, Ratios
from batchstat.numerics.linear.normal_equations import (
    LinearFunctions,
    NormalEquations,
    block_diagonal,
)
from batchstat.numerics.mixed import reml
from batchstat.numerics.mixed.blups import BlupSolver
from batchstat.numerics.mixed.equations import log_product
from batchstat.numerics.mixed.independent import MixedSums, in_true_units, variance_components
from batchstat.numerics.mixed.kenward_roger import Adjustment, EstimateMoments
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.exact import power_of_ten, power_of_two, size_bits
from batchstat.numerics.precision.multiprecision import Matrix
from batchstat.numerics.precision.settle import (
    DIFFERENCE,
    Quotients,
    binned,
    first_alike,
    quotients,
    settled,
    settled_ratio,
)
from batchstat.numerics.sums.products import ColumnGroup, cross_products
from batchstat.stats.models.coding import coding_for
from batchstat.stats.models.covariance import Covariance, RowPairs
from batchstat.stats.models.fit import (
    Blups,
    FormulaFit,
    JointTest,
    LikelihoodRatio,
    Method,
    RandomEffects,
    SumOfSquares,
    VarianceComponent,
)
from batchstat.stats.models.linear_model import LinearModel
from batchstat.stats.models.random_terms import RandomTerm
from batchstat.stats.models.residuals import residual_ss
from batchstat.stats.models.sums_of_squares import Squares
from batchstat.stats.models.variables import values_of
from batchstat.stats.models.variances import PairVariances, ScaledVariances, Variance
from batchstat.tape.blocks import Block

_LOG_TWO_PI = Fraction("1.8378770664093454835606594728112352797227949472755668256343")
_LOG_BITS = 100  # the pivots of a wide model have 120
_ROWS_AT_ONCE = 512
_NOISE_BITS = 12  # variances that differ only in so many of their last sure bits count as one
_LEAST_DF_BITS = 32  # degrees of freedom down to 2**-32 keep all their sure bits
_MOST_COLUMNS = isqrt(limits.INVERSE_ENTRIES)
_MOST_WORK = limits.SOLVER_WORK // 20  # multiplications, each of some dozens of pairs of limbs


class MixedModel:
    """The sums that the responses share. The random term with most levels is absorbed."""

    def __init__(
        self, model: LinearModel, squares: Squares, terms: Sequence[RandomTerm], rows: Block
    ) -> None:
        self.model, self.squares, self.terms, self.rows = model, squares, terms, rows
        self.order = sorted(terms, key=lambda term: len(term.units))
        *others, absorbed = self.order
        design, self.kept = model.design, model.equations.kept
        self.widths = [len(self.kept), *(len(term.units) for term in others)]
        self._refuse_size(others)
        absorbed.refuse_many_sums(design.width + sum(self.widths[1:]))
        groups, weights = design.column_groups(rows), design.weights(rows)
        groups += [ColumnGroup(None, term.units.codes, len(term.units)) for term in others]
        groups += [ColumnGroup(values_of(y, rows)) for y in design.formula.responses]
        sums, across = (
            cross_products(groups, len(rows), weights),
            absorbed.units.sums(groups, weights),
        )
        coded = model.coding.matrix[:, self.kept]
        rest = np.eye(len(sums.powers) - design.width, dtype=np.int64)
        self.sums = sums.combined(block_diagonal([coded, rest]))
        fixed = integers.matmul(integers.narrowed(across[:, : design.width]), coded)
        self._across = np.hstack([fixed, across[:, design.width :]])
        self._totals = integers.narrowed(across[:, 0])

    def _refuse_size(self, others: Sequence[RandomTerm]) -> None:
        if not self.kept:
            raise InputError("the model's terms are all zeros", "Give it a constant.")
        columns, count = sum(self.widths), len(self.order)
        # The search takes about five full products, and the adjustment one for each pair of terms.
        products = 5 * columns + len(self.kept) * (count + 1) * (count + 6) // 2
        if columns > _MOST_COLUMNS or products * columns**2 > _MOST_WORK:
            sizes = {random.term: len(random.units) for random in others}
            sizes |= {fixed.term: len(fixed.cells) for fixed in self.model.design.terms}
            term = max(sizes, key=sizes.__getitem__)
            raise InputError(
                f"with the {sizes[term]} levels of {term_name(term)}, REML would solve for "
                f"{columns} effects at once, which would take too long",
                f"The most is {_MOST_COLUMNS}, or fewer with many fixed ones, not counting the "
                f"largest random term, {self.order[-1].name}. Leave out a term, or use BY.",
                term[-1].place,
            )

    def sums_of(self, response: int) -> MixedSums:
        columns = [*range(sum(self.widths)), sum(self.widths) + response]
        products, across = self.sums.select(columns).matrix, self._across[:, columns]
        return MixedSums(
            products, integers.narrowed(across), self._totals, self.widths, len(self.rows)
        )

    @cached_property
    def coding_constant(self) -> Fraction:
        """What the deviance gains from the weights, and from treatment contrasts in true units."""
        model, coding = self.model, coding_for(self.model.design, "treatment")
        powers = [
            (p, 1)
            for p in NormalEquations(coding.applied_to(model.sums), coding.width).pivots.values()
        ]
        unit = power_of_ten(self.sums.weight_power)
        for column, pivot in model.equations.pivots.items():
            powers.append(
                (pivot / (unit * power_of_ten(2 * model.equations.sums.powers[column])), -1)
            )
        if (weights := model.design.weights(self.rows)) is not None:
            distinct, indices = weights.distinct()
            powers += sorted(
                zip(distinct.fractions(), (-np.bincount(indices)).tolist(), strict=True)
            )
        return log_product(powers, _LOG_BITS // 3)


class MixedFit(FormulaFit):
    def __init__(self, mixed: MixedModel, index: int, why: str, names: tuple[str, ...]) -> None:
        """`why` says why the plan has no exact strata. Each {} in it is for one of the names."""
        super().__init__(mixed.model, index, mixed.squares)
        self.mixed = mixed
        self.method = Method(
            term_tests="Type III tests by Kenward and Roger: each term is adjusted for all the "
            "others.",
            untested_terms="A term with no F has errors that are too poorly estimated for Kenward "
            "and Roger's test.",
            errors="Standard errors, tests and degrees of freedom are Kenward and Roger's.",
            fitted_values="Fitted values include the predicted effects of the random terms.",
            components=f"These are REML estimates. The plan has no exact strata, since {why}.",
            names=names,
        )
        self._sums = sums = mixed.sums_of(index)
        self._point, self.bits, _ = self._maximised()
        self._adjustment = Adjustment(self._point, self.bits)
        self._predictor = BlupSolver(self._point)
        # The true size of 1 in the scaled response, and in a variance of it.
        self._unit = power_of_ten(mixed.sums.powers[sums.size - 1 + index])
        self._unit *= power_of_two(sums.halves[-1])
        self._variance = self._point.variance * self._unit**2

    def _maximised(self, without: int | None = None) -> reml.Optimum:
        order = self.mixed.order
        try:
            if not self.model.equations.residual_ss[self.index]:
                raise reml.NoResidualError
            return reml.maximise(variance_components(self._sums), without)
        except reml.UnidentifiedError as fault:
            indices = [*fault.others, fault.term]
            culprit = order[max(index for index in (0, *indices) if index < len(order))]
            names = [order[i].name if i < len(order) else "the residual" for i in indices]
            others = listed(name for name in names if name != culprit.name) or "the terms of MODEL"
            raise culprit.error(
                f"{culprit.name} cannot be told from {others}",
                "Its variance has no degrees of freedom of its own. Leave out one of those terms.",
            ) from None
        except reml.NoResidualError:
            raise order[-1].error(
                f"the terms leave {self.name} no residual variance, so REML has no optimum",
                f"Look for rows that are copies. Or leave out {order[-1].name}, which then "
                "becomes the residual.",
            ) from None
        except reml.NoOptimumError:
            raise order[-1].error(
                f"REML finds no clear optimum for {self.name}, so its digits cannot be made sure",
                "The data say too little about the components. Leave out a random term.",
            ) from None

    @cached_property
    def components(self) -> list[VarianceComponent]:
        *of_terms, residual = (settled(value, self.bits) for value in self._components)
        variances = dict(zip(self.mixed.order, of_terms, strict=True))
        return [
            *(VarianceComponent(t.name, len(t.units), variances[t]) for t in self.mixed.terms),
            VarianceComponent("", len(self.mixed.rows), residual),
        ]

    @cached_property
    def residual(self) -> SumOfSquares:
        """The residual. Its approximate d.f. are its sum of squares over the residual variance."""
        ss = residual_ss(self.model.table, self.predict, self.model.design.weight)
        return SumOfSquares(round(ss / self.components[-1].variance), ss)

    @property
    def random_effects(self) -> list[RandomEffects]:
        return [_RemlEffects(self, term) for term in self.mixed.terms]

    @cached_property
    def _components(self) -> list[Fraction]:
        ratios = [
            *in_true_units(self._sums, self._point.values),
            power_of_ten(self.mixed.sums.weight_power),
        ]
        return [ratio * self._variance for ratio in ratios]

    @cached_property
    def log_likelihood(self) -> Fraction:
        return self._log_likelihood()

    def likelihood_ratios(self) -> list[LikelihoodRatio]:
        reduced = {term.name: self._log_likelihood(term) for term in self.mixed.terms}
        return [
            LikelihoodRatio(name, value, 2 * (self.log_likelihood - value), 1)
            for name, value in reduced.items()
        ]

    def _log_likelihood(self, without: RandomTerm | None = None) -> Fraction:
        sums, point = self._sums, self._point
        if without and point.values[term := self.mixed.order.index(without)]:
            point = self._maximised(term).point
        scale = self._unit**2 * power_of_ten(self.mixed.sums.weight_power) / sums.df
        powers = [(scale, sums.df), (Fraction(4), sum(sums.halves[sums.fixed]))]
        constant = log_product(powers, _LOG_BITS // 3) + sums.df * (1 + _LOG_TWO_PI)
        deviance = point.deviance + constant + self.mixed.coding_constant
        return settled(-deviance / 2, _LOG_BITS + 8, Fraction(sums.df))

    def estimate_of_parameters(self, functions: LinearFunctions) -> Quotients:
        rows, unit = self._rows(functions)
        return self._estimates(rows @ self._point.solution[self._sums.fixed], rows, unit)

    def observation_variance(self, weight: Fraction = Fraction(1)) -> Variance:
        """A new row's variance. Its weight divides the residual's part, and not the d.f."""
        total = sum(self._components, Fraction(0))
        ones = [Fraction(1)] * len(self.mixed.order)
        slopes = [*(self._variance * g for g in in_true_units(self._sums, ones)), total]
        spread = sum(
            w * a * b
            for row, a in zip(self._adjustment.w, slopes, strict=True)
            for w, b in zip(row, slopes, strict=True)
        )
        value = settled(total, self.bits) + self.components[-1].variance * (1 / weight - 1)
        return Variance(value, settled(2 * total**2 / spread, self.bits), Fraction(0))

    @cached_property
    def coefficients(self) -> dict[int, Fraction]:
        """The estimates, each settled by itself, since each has its own unit and error."""
        sums, solution, estimates = self._sums, self._point.solution, {}
        for at, (column, whole) in enumerate(
            zip(self.mixed.kept, solution.integers()[:, 0], strict=False)
        ):
            unit = (
                self._unit
                * power_of_two(-sums.halves[at])
                / power_of_ten(self.mixed.sums.powers[at])
            )
            size = unit * max(abs(whole) * solution.unit, self._error * 2**self.bits)
            estimates[column] = settled(whole * solution.unit * unit, self.bits, size)
        return estimates

    def covariance_of_parameters(self, functions: LinearFunctions) -> Covariance:
        rows, unit = self._rows(functions)
        return _AdjustedCovariance(
            rows, self._adjustment.moments, self._adjustment.w, self._variance * unit**2, self.bits
        )

    def _rows(self, functions: LinearFunctions) -> tuple[Matrix, Fraction]:
        """L on the scaled columns, exactly, and its unit."""
        whole, unit = self.model.equations.in_solver_units(functions)
        return self._sums.scales[:, self._sums.fixed] * Matrix.of(whole[:, self.mixed.kept]), unit

    def _estimates(self, values: Matrix, rows: Matrix, unit: Fraction) -> Quotients:
        """Lb, which moves by at most |L| times the root of y'Py for each ratio's error."""
        error = (
            DIFFERENCE * self._error * power_of_two(rows.size_bits()) * (isqrt(rows.shape[1]) + 1)
        )
        unit *= self._unit
        return quotients(values.integers()[:, 0], values.unit * unit, error * unit)

    @cached_property
    def _error(self) -> Fraction:
        return power_of_two(size_bits(self._point.residual_ss) // 2 - self.bits)

    def test_of_parameters(self, functions: LinearFunctions) -> JointTest | None:
        if not len(functions):
            return None
        test = self._adjustment.test(self._rows(functions)[0])
        return test and JointTest.of_ratio(len(functions), *test)

    def predictions(
        self, fixed: LinearFunctions | None, at: Indices, levels: dict[RandomTerm, Indices]
    ) -> Blups:
        """For each entry of `at`: that row of `fixed`, plus the effects of some terms' levels."""
        sums, blups = self._sums, Blups([], [])
        *others, absorbed = self.mixed.order
        fixed_rows, unit = (
            self._rows(self.model.asked(fixed).on_parameters) if fixed else (None, Fraction(1))
        )
        for start in range(0, len(at), _ROWS_AT_ONCE):
            batch = slice(start, start + _ROWS_AT_ONCE)
            ones = np.zeros((len(at[batch]), sums.size), np.int64)
            for term, columns in zip(others, sums.random, strict=True):
                if term in levels:
                    ones[range(len(ones)), columns.start + levels[term][batch]] = 1
            # Rows are in units of one effect of the absorbed term.
            size = power_of_two(-sums.term_halves[-1])
            rows = (sums.scales * Matrix.of(ones)).to(self._point.length) * (1 / size)
            if fixed_rows is not None:
                part = fixed_rows[at[batch]].to(self._point.length) * (unit / size)
                rows += part.placed(np.s_[:, sums.fixed], *ones.shape)
            chosen = levels[absorbed][batch] if absorbed in levels else None
            values, errors = self._predictor.predictions(rows, chosen)
            reach = Matrix.joined([rows[:, :-1], Matrix.of(np.ones((len(ones), 1), np.int64))], 1)
            blups.values.extend(self._estimates(values, reach, size).fractions())
            scale = errors.unit * self._variance * size**2
            blups.error_variances.extend(
                settled(e * scale, self.bits) for e in errors.integers()[:, 0].tolist()
            )
        return blups

    def heritability(self, term: RandomTerm) -> Fraction | None:
        """The heritability of Cullis, Smith and Coombes (2006), or None if the variance is 0."""
        index, count, point = self.mixed.order.index(term), len(term.units), self._point
        if not point.values[index]:
            return None
        trace = point.values[index] * (count - point.values[index] * point.traces[index])
        half_difference = (trace - self._predictor.error_of_total(index) / count) / (count - 1)
        return settled(1 - half_difference / point.values[index], self.bits)

    def predict(self, block: Block) -> tuple[Decimals, Ratios]:
        """The observed values, and fitted ones that hold the predicted random effects."""
        at = np.searchsorted(self.mixed.rows.rows, block.rows)
        observed = values_of(self.model.design.formula.responses[self.index], block)
        return observed, Ratios(self._fitted.numerators[at], self._fitted.denominator)

    @cached_property
    def _fitted(self) -> Ratios:
        mixed, sums, design = self.mixed, self._sums, self.model.design
        effects = self._point.solution * sums.scales.T
        whole, unit = effects.integers()[:, 0], effects.unit * self._unit
        on_columns = self.model.coding.matrix[:, mixed.kept].astype(object) @ whole[sums.fixed]
        powers = self.model.sums.powers
        fixed = design.predict(
            mixed.rows, {c: b * power_of_ten(-powers[c]) for c, b in enumerate(on_columns.tolist())}
        )
        total = fixed.numerators // fixed.denominator
        for term, columns in zip(mixed.order, sums.random, strict=False):
            total += whole[columns][term.units.codes]
        last = self._predictor.absorbed_effects()
        scale = last.unit * power_of_two(-sums.term_halves[-1]) * self._unit
        ratio = Ratios.of([unit, scale])
        first, second = map(int, ratio.numerators)
        total = total * first + (last.integers()[:, 0] * second)[mixed.order[-1].units.codes]
        # One decimal grid for all rows keeps their denominator short.
        error = self._error * self._unit * power_of_two(-min(sums.term_halves))
        grid = 10 ** max(-powers[design.width + self.index], (-size_bits(error) - 24) * 3 // 10, 0)
        return Ratios((2 * grid * total + ratio.denominator) // (2 * ratio.denominator), grid)


class _RemlEffects:
    def __init__(self, fit: MixedFit, term: RandomTerm) -> None:
        self._fit, self.term, self.rows = fit, term, fit.mixed.rows
        self.enclosing: Sequence[RandomTerm] = [
            other for other in fit.mixed.terms if term.units.lies_in(other.units)
        ]

    def effects(self) -> Blups:
        levels = np.arange(len(self.term.units))
        return self._fit.predictions(None, levels, {self.term: levels})

    def means(self, fixed: LinearFunctions, at: Indices) -> Blups:
        firsts = self.term.units.firsts
        levels = {other: other.units.codes[firsts] for other in self.enclosing}
        return self._fit.predictions(fixed, at, levels)

    def heritability(self) -> Fraction | None:
        return self._fit.heritability(self.term)


class _AdjustedCovariance(NamedTuple):
    rows: Matrix
    moments: EstimateMoments
    w: FractionMatrix
    unit: Fraction
    bits: int

    def variances(self) -> PairVariances:
        rows, powers = self.rows.equilibrated()
        return self._variances(lambda middle: (rows @ middle).row_products(rows), powers)

    def of_differences(self, pairs: RowPairs) -> PairVariances:
        if not len(pairs):
            return ScaledVariances(Quotients(np.zeros(0, np.int64), 1), None, 0)
        first, second = np.asarray(pairs).T
        if len(pairs) < 4 * self.rows.shape[0]:
            return self._replace(rows=self.rows[first] - self.rows[second]).variances()

        def forms(middle: Matrix) -> Matrix:
            whole = self.rows @ middle @ self.rows.T
            i, j = first[:, None], second[:, None]
            return whole[i, i] + whole[j, j] - whole[i, j] - whole[j, i]

        return self._variances(forms, [0])

    def _variances(self, forms: Callable[[Matrix], Matrix], powers: Sequence[int]) -> PairVariances:
        """For one row, Kenward and Roger's df are Satterthwaite's of the unadjusted variance."""
        adjusted = forms(self.moments.adjusted)
        slopes = Matrix.joined([forms(derivative) for derivative in self.moments.derivatives], 1)
        w = Ratios.of([entry for row in self.w for entry in row])
        weights = Matrix.of_ratios(
            w.numerators.reshape(len(self.w), -1), w.denominator, slopes.length
        )
        length = 2 * slopes.length  # rows differ in size, and these are their squares
        spread = (slopes.to(length) @ weights.to(length)).row_products(slopes.to(length))
        values, plain, below = (m.integers()[:, 0] for m in (adjusted, slopes[:, -1:], spread))
        if most := max(powers):
            values = values << np.array([2 * (most - power) for power in powers], object)
        is_sound = (values > 0) & (below > 0)
        return _Variances(
            np.where(is_sound, values, 0),
            adjusted.unit * self.unit / 4**most,
            np.where(is_sound, plain * plain, 0),
            np.where(is_sound, below, 1),
            2 * slopes.unit**2 / spread.unit,
            self.bits,
        )


class _Variances(PairVariances):
    """Variances of value * unit, on above / below * ratio degrees of freedom, right to `bits`."""

    def __init__(
        self,
        values: Integers,
        unit: Fraction,
        above: Integers,
        below: Integers,
        ratio: Fraction,
        bits: int,
    ) -> None:
        places = max(0, bits + 8 + size_bits(ratio) + _LEAST_DF_BITS)
        self._values = Quotients(values, 1, 0, unit)
        self._dfs = Quotients((above << places) // below, 1 << places, 0, ratio)
        keys = [
            _leading_bits(figures.numerators, bits - _NOISE_BITS)
            for figures in (self._values, self._dfs)
        ]
        self._firsts, codes = first_alike(list(zip(*keys, strict=True)))
        self._above, self._below, self._bits = above, below, bits
        super().__init__(codes, len(self._firsts))

    def _worked_out(self, code: int) -> Variance:
        at, unit, ratio = self._firsts[code], self._values.unit, self._dfs.unit
        if not (value := self._values.numerators[at]):
            return Variance(Fraction(0), 0, Fraction(0))
        above, below = self._above[at] * ratio.numerator, self._below[at] * ratio.denominator
        return Variance(
            settled_ratio(value * unit.numerator, unit.denominator, self._bits),
            settled_ratio(above, below, self._bits),
            Fraction(0),
        )

    def _as_doubles(self) -> tuple[Doubles, Doubles]:
        values, dfs = (
            figures.with_numerators(figures.numerators[self._firsts])
            for figures in (self._values, self._dfs)
        )
        return values.doubles, dfs.doubles

    def mean(self, counts: Integers) -> Fraction:
        kinds = self._values.with_numerators(self._values.numerators[self._firsts])
        return settled(kinds.mean(counts), self._bits - _NOISE_BITS)


def _leading_bits(values: Integers, bits: int) -> list[int]:
    """Each value without its last bits, such that the least but 0 keeps `bits` of them."""
    shift = max(0, min(filter(None, values.tolist()), default=0).bit_length() - bits)
    return list(binned(values, shift))
