"""SUBSETS: the best models of each size, and the criteria for choosing among them."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import term_name
from batchstat.jobs.common.variables import values_of
from batchstat.jobs.inference.origin import powers_in
from batchstat.jobs.mlreg.analysis import Regression
from batchstat.jobs.mlreg.problem import SubsetsRequest
from batchstat.jobs.models.least_squares import LeastSquaresFit
from batchstat.jobs.models.likelihood import DIGITS, Likelihood
from batchstat.numerics.decimals import Decimals
from batchstat.numerics.exact import power_of_ten, precision, significant
from batchstat.numerics.forms import combine, quadratic_form
from batchstat.numerics.integers import Array
from batchstat.numerics.linear import NormalEquations, Solution, refuse_long_elimination
from batchstat.numerics.subsets import SearchTooLongError, Subset, best_subsets
from batchstat.report import Column, Kind, Table, Value, verbatim

_COLUMNS = (
    Column("size", "Size", Kind.COUNT),
    Column("terms", "Terms", Kind.TEXT),
    Column("residual_ss", "Residual s.s.", listed=False),
    Column("r_squared", "R squared", Kind.PROPORTION),
    Column("adjusted_r_squared", "Adjusted", Kind.PROPORTION),
    Column("cp", "Cp", Kind.STATISTIC),
    Column("aic", "AIC", Kind.STATISTIC),
    Column("bic", "BIC", Kind.STATISTIC),
    Column("press", "PRESS"),
)
_FEWER = "Take out the terms that are least likely to matter."
_ROW_WORK = 50  # that of one row of PRESS apart from its leverage, in multiplications
_INVERSE_BITS, _LEVERAGE_BITS = 160, 80
_PRESS_DIGITS = 20


def refuse_long_search(regression: Regression, request: SubsetsRequest) -> None:
    """By the work if no branch could be cut, which is nearly so when all terms matter alike."""
    count, columns = len(regression.design.terms), len(regression.columns)
    if not count:
        raise InputError(
            "SUBSETS has no terms to choose among", "Add them to MODEL.", request.place
        )
    width = max(Fraction(columns - regression.has_constant, count), Fraction(1))
    if 2**count * width**3 > limits.SUBSET_MODELS:
        text = f"a search of {count} terms with {columns} coefficients could take minutes"
        raise InputError(text, _FEWER, request.place)
    refuse_long_elimination(regression.coding.applied_to(regression.sums), columns)


def subsets_table(regression: Regression, fit: LeastSquaresFit, request: SubsetsRequest) -> Table:
    design, count, variance = regression.design, regression.table.rows, fit.residual.ms
    if not variance:
        raise InputError(
            f"with all its terms the model fits {fit.name} exactly, so there is no error by which "
            "to judge subsets",
            "Take some terms out of MODEL, or add rows.",
            request.place,
        )
    columns = _columns_of_terms(regression)
    subsets = _search(regression, fit, columns, request)
    always = [0] if regression.has_constant else []
    work = count * sum((len(subset.terms) + 1) ** 2 + _ROW_WORK for subset in subsets)
    total = fit.total(regression.has_constant)
    likelihood = Likelihood(regression.table, design.weight)
    rows: list[list[Value]] = []
    for subset in subsets:
        own = [*always, *(column for term in subset.terms for column in columns[term])]
        equations = NormalEquations(
            regression.sums.select([*own, design.width + fit.index]), len(own)
        )
        (ss,), rank = equations.residual_ss, len(equations.kept)
        with localcontext(precision(DIGITS)):
            deviance = -2 * likelihood.at(ss)
            criteria = deviance + 2 * (rank + 1), deviance + Decimal(count).ln() * (rank + 1)
        rows.append(
            [
                subset.size,
                " + ".join(term_name(design.terms[term].term) for term in subset.terms),
                ss,
                1 - ss / total.ss,
                1 - ss * total.df / (total.ss * (count - rank)),
                ss / variance - count + 2 * rank,
                *criteria,
                _press(fit, subset, own, equations) if work <= limits.PRESS_WORK else None,
            ]
        )
    notes = [
        "Size counts the coefficients other than the constant. "
        "For Cp, AIC, BIC and PRESS, smaller is better.",
        "A model chosen from this list has p-values that are too small, and limits that are too "
        "narrow. Confirm it on new data.",
    ]
    if work > limits.PRESS_WORK:
        notes.append("PRESS is left out, since it would take too long for so many rows and models.")
    elif any(row[-1] is None for row in rows):
        notes.append("A model has no PRESS if some row cannot be predicted from the others.")
    if not regression.has_constant:
        notes.append("The model has no constant, so R squared is taken about zero.")
    title = f"Best subsets for {verbatim(fit.name)}"
    return Table("subsets", title, _COLUMNS, rows, notes, fit.name)


def _columns_of_terms(regression: Regression) -> list[list[int]]:
    """With no constant, any class may have to stand in for it, and so keeps all its levels."""
    coded = set(regression.columns)
    return [
        [column for column in term.columns if column in coded or not regression.has_constant]
        for term in regression.design.terms
    ]


def _search(
    regression: Regression,
    fit: LeastSquaresFit,
    columns: Sequence[Sequence[int]],
    request: SubsetsRequest,
) -> list[Subset]:
    design = regression.design
    used = [*([0] if regression.has_constant else []), *(c for own in columns for c in own)]
    index = {column: at for at, column in enumerate(used)}
    powers = [powers_in(term.term) for term in design.terms]
    dependents = [
        frozenset({i, *(j for j, other in enumerate(powers) if own < other)})
        for i, own in enumerate(powers)
    ]
    sums = regression.sums.select([*used, design.width + fit.index])
    terms = [[index[column] for column in own] for own in columns]
    try:
        return best_subsets(sums, terms, dependents, request.best, limits.SUBSET_WORK)
    except SearchTooLongError:
        text = "too many subsets fit about equally well for the search to finish"
        raise InputError(text, _FEWER, request.place) from None


def _press(
    fit: LeastSquaresFit, subset: Subset, columns: Sequence[int], equations: NormalEquations
) -> Decimal | None:
    """The sum of w (e / (1 - h))**2. None if a leverage h is 1.

    The inverse is rounded so that each h is right within 2**-160, and one within 2**-80 of 1 is 1.
    """
    design, kept = fit.model.design, equations.kept
    own = [0, *(column for term in subset.terms for column in design.terms[term].columns)]
    index = [own.index(column) for column in columns]
    trace = sum(equations.sums[c, c] for c in kept)
    grid = 1 << _INVERSE_BITS + int(len(kept) * trace).bit_length()
    inverse = {
        index[i]: {index[j]: Fraction(round(equations.inverse(i, j) * grid), grid) for j in kept}
        for i in kept
    }
    slopes = [Fraction(0)] * len(own)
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


def _over_one_denominator(weights: Decimals) -> tuple[Array, int]:
    unit = power_of_ten(weights.power)
    return weights.integers.astype(object) * unit.numerator, unit.denominator
