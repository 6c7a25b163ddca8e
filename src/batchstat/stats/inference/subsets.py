"""The best models of each size, and the criteria for choosing among them."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import NamedTuple

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import Term
from batchstat.numerics.arrays import Integers
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.linear.forms import combine, quadratic_form
from batchstat.numerics.linear.normal_equations import (
    NormalEquations,
    Solution,
    refuse_long_elimination,
)
from batchstat.numerics.linear.subsets import SearchTooLongError, Subset, best_subsets
from batchstat.numerics.precision.exact import power_of_ten, precision, significant
from batchstat.stats.inference.origin import powers_in
from batchstat.stats.inference.questions import SubsetsRequest
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.models.likelihood import DIGITS, Likelihood
from batchstat.stats.models.linear_model import LinearModel
from batchstat.stats.models.variables import values_of

_FEWER = "Take out the terms that are least likely to matter."
_ROW_WORK = 50  # that of one row of PRESS apart from its leverage, in multiplications
_INVERSE_BITS, _LEVERAGE_BITS = 160, 80
_PRESS_DIGITS = 20


class SubsetModel(NamedTuple):
    size: int  # its coefficients other than the constant
    terms: Sequence[Term]
    residual_ss: Fraction
    r_squared: Fraction
    adjusted_r_squared: Fraction
    cp: Fraction
    aic: Decimal
    bic: Decimal
    press: Decimal | None


class SubsetSearch(NamedTuple):
    models: Sequence[SubsetModel]
    has_press: bool  # False if it would have taken too long


def refuse_long_search(model: LinearModel, has_constant: bool, request: SubsetsRequest) -> None:
    """Refuses a search that would be too long with no branch cut, as when terms matter alike."""
    count, columns = len(model.design.terms), model.coding.width
    if not count:
        raise InputError(
            "SUBSETS has no terms to choose among", "Add them to MODEL.", request.place
        )
    width = max(Fraction(columns - has_constant, count), Fraction(1))
    if 2**count * width**3 > limits.SUBSET_MODELS:
        text = f"a search of {count} terms with {columns} coefficients could take minutes"
        raise InputError(text, _FEWER, request.place)
    refuse_long_elimination(model.coding.applied_to(model.sums), columns)


def search_subsets(fit: FormulaFit, has_constant: bool, request: SubsetsRequest) -> SubsetSearch:
    """The best models of each size. The fit must have treatment contrasts."""
    model = fit.model
    design, count, variance = model.design, model.table.rows, fit.residual.ms
    if not variance:
        raise InputError(
            f"with all its terms the model fits {fit.name} exactly, so there is no error by which "
            "to judge subsets",
            "Take some terms out of MODEL, or add rows.",
            request.place,
        )
    columns = _columns_of_terms(model, has_constant)
    subsets = _search(fit, has_constant, columns, request)
    always = [0] if has_constant else []
    work = count * sum((len(subset.terms) + 1) ** 2 + _ROW_WORK for subset in subsets)
    total = fit.total(has_constant)
    likelihood = Likelihood(model.table, design.weight)
    models, has_press = [], work <= limits.PRESS_WORK
    for subset in subsets:
        chosen = [*always, *(column for term in subset.terms for column in columns[term])]
        equations = NormalEquations(
            model.sums.select([*chosen, design.width + fit.index]), len(chosen)
        )
        (ss,), rank = equations.residual_ss, len(equations.kept)
        with localcontext(precision(DIGITS)):
            deviance = -2 * likelihood.at(ss)
            criteria = deviance + 2 * (rank + 1), deviance + Decimal(count).ln() * (rank + 1)
        models.append(
            SubsetModel(
                subset.size,
                [design.terms[term].term for term in subset.terms],
                ss,
                1 - ss / total.ss,
                1 - ss * total.df / (total.ss * (count - rank)),
                ss / variance - count + 2 * rank,
                *criteria,
                _press(fit, subset, chosen, equations) if has_press else None,
            )
        )
    return SubsetSearch(models, has_press)


def _columns_of_terms(model: LinearModel, has_constant: bool) -> list[list[int]]:
    """Each term's columns. With no constant, a class keeps all levels, to stand in for it."""
    coded = set(model.coding.selection or ())
    return [
        [column for column in term.columns if column in coded or not has_constant]
        for term in model.design.terms
    ]


def _search(
    fit: FormulaFit,
    has_constant: bool,
    columns: Sequence[Sequence[int]],
    request: SubsetsRequest,
) -> list[Subset]:
    model, design = fit.model, fit.model.design
    used = [*([0] if has_constant else []), *(c for of_term in columns for c in of_term)]
    index = {column: at for at, column in enumerate(used)}
    powers = [powers_in(term.term) for term in design.terms]
    dependents = [
        frozenset({i, *(j for j, other in enumerate(powers) if margin < other)})
        for i, margin in enumerate(powers)
    ]
    sums = model.sums.select([*used, design.width + fit.index])
    terms = [[index[column] for column in of_term] for of_term in columns]
    try:
        return best_subsets(sums, terms, dependents, request.best, limits.SUBSET_WORK)
    except SearchTooLongError:
        text = "too many subsets fit about equally well for the search to finish"
        raise InputError(text, _FEWER, request.place) from None


def _press(
    fit: FormulaFit, subset: Subset, columns: Sequence[int], equations: NormalEquations
) -> Decimal | None:
    """The sum of w (e / (1 - h))**2. None if a leverage h is 1.

    The inverse is rounded so that each h is right within 2**-160, and one within 2**-80 of 1 is 1.
    """
    design, kept = fit.model.design, equations.kept
    in_design = [0, *(column for term in subset.terms for column in design.terms[term].columns)]
    index = [in_design.index(column) for column in columns]
    trace = sum(equations.sums[c, c] for c in kept)
    grid = 1 << _INVERSE_BITS + int(len(kept) * trace).bit_length()
    inverse = {
        index[i]: {index[j]: Fraction(round(equations.inverse(i, j) * grid), grid) for j in kept}
        for i in kept
    }
    slopes = [Fraction(0)] * len(in_design)
    for column, value in Solution(equations, 0).coefficients.items():
        slopes[index[column]] = value
    # Whole multiples of this add up alike in any order.
    unit, total = equations.residual_ss[0] / 2**_INVERSE_BITS, 0
    for block in fit.model.table.blocks():
        every, weights = design.column_groups(block), design.weights(block)
        groups = [every[0], *(every[term + 1] for term in subset.terms)]
        observed = values_of(design.formula.responses[fit.index], block)
        residuals = combine(groups, len(block), slopes).subtracted_from(observed)
        forms = quadratic_form(groups, len(block), inverse)
        w, per = (1, 1) if weights is None else _over_one_denominator(weights)
        one = forms.denominator * per
        left = one - w * forms.numerators
        if left.min() << _LEVERAGE_BITS < one:
            return None
        scale = Fraction(one, residuals.denominator) ** 2 / (per * unit)
        squares = w * residuals.numerators**2 * scale.numerator
        total += (squares // (left * left * scale.denominator)).sum()
    return significant(total * unit, _PRESS_DIGITS)


def _over_one_denominator(weights: Decimals) -> tuple[Integers, int]:
    unit = power_of_ten(weights.power)
    return weights.integers.astype(object) * unit.numerator, unit.denominator
