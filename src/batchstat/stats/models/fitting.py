"""The one place that picks the kind of fit for a formula and its errors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from msgspec import Struct, field
from msgspec.structs import replace

from batchstat.formats.statements.formula import Term
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.stats.models.coding import Coding
from batchstat.stats.models.design import Design
from batchstat.stats.models.error_terms import TestedModel
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.models.least_squares import least_squares_fits
from batchstat.stats.models.linear_model import LinearModel
from batchstat.stats.models.sums_of_squares import Squares

RESPONSES_AT_ONCE = 256


class DeclaredErrors(Struct, frozen=True):
    """What a problem says of its errors. By default they are independent and alike."""

    blocks: tuple[Term, ...] = ()  # the terms of BLOCK that are not fixed
    random: tuple[Term, ...] = ()
    tested_against: Mapping[Term, Term] = field(default_factory=dict)  # as TEST gives them
    names_errors: bool = False  # whether any means or contrast has ERROR=


def linear_models(
    design: Design, table: DataTable, coding: Coding, errors: DeclaredErrors
) -> list[LinearModel]:
    """Models with the same X. Very many responses go in batches, since a model keeps the
    cross-product of every two of its responses."""
    formula, size = design.formula, max(RESPONSES_AT_ONCE, 2 * design.width)
    if len(formula.responses) <= size or errors.blocks or errors.random:
        return [LinearModel(design, table, coding)]
    batches = (formula.responses[at : at + size] for at in range(0, len(formula.responses), size))
    formulas = (replace(formula, responses=batch) for batch in batches)
    return [LinearModel(replace(design, formula=part), table, coding) for part in formulas]


def fit_models(
    models: Sequence[LinearModel], errors: DeclaredErrors, factors: Mapping[str, Factor]
) -> list[FormulaFit]:
    """One fit for each response: by least squares, by error strata or by REML."""
    fits: list[FormulaFit] = []
    for model in models:
        fits += _fits(model, errors, factors)
    return fits


def _fits(
    model: LinearModel, errors: DeclaredErrors, factors: Mapping[str, Factor]
) -> Sequence[FormulaFit]:
    if errors.blocks or errors.random:
        return _fits_with_random_terms(model, errors, factors)
    if errors.tested_against or errors.names_errors:
        index = model.design.formula.terms.index
        pairs = errors.tested_against.items()
        return TestedModel(model, {index(term): index(error) for term, error in pairs}).fits()
    return least_squares_fits(model)


def _fits_with_random_terms(
    model: LinearModel, errors: DeclaredErrors, factors: Mapping[str, Factor]
) -> Sequence[FormulaFit]:
    from batchstat.stats.models.mixed import MixedFit, MixedModel
    from batchstat.stats.models.random_terms import random_terms
    from batchstat.stats.models.strata import Strata, StrataFit, UnbalancedError

    design, rows = model.design, model.table.whole()
    terms = random_terms(errors.blocks, errors.random, factors, rows)
    if not terms:
        return least_squares_fits(model)
    squares, responses = Squares(model), range(len(design.formula.responses))
    try:
        if errors.random:
            raise UnbalancedError("there are RANDOM terms")
        if design.weight or any(term.quantities for term in design.terms):
            raise UnbalancedError(f"there are {'weights' if design.weight else 'covariates'}")
        strata = Strata(model, squares, terms, rows)
    except UnbalancedError as fault:
        why, names = fault.text, fault.names
    else:
        return [StrataFit(strata, index) for index in responses]
    mixed = MixedModel(model, squares, terms, rows)
    return [MixedFit(mixed, index, why, names) for index in responses]
