"""The fitted model, which all of LSQRS's tables draw on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING

from msgspec.structs import replace

from batchstat.formats.statements.formula import Term, Variable, term_name
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.phases import Phases
from batchstat.jobs.common.variables import values_of
from batchstat.jobs.inference.reference_grid import ReferenceGrid
from batchstat.jobs.lsqrs.problem import Problem
from batchstat.jobs.models.coding import CONSTANT_TERM, coding_for
from batchstat.jobs.models.design import Design, design_for
from batchstat.jobs.models.error_terms import ErrorTerms, StratifiedFit
from batchstat.jobs.models.fit import FormulaFit
from batchstat.jobs.models.least_squares import LeastSquaresFit, LinearModel
from batchstat.jobs.models.sums_of_squares import Squares, refuse_long_work
from batchstat.numerics.products import ColumnGroup, CrossProducts, cross_products
from batchstat.report import verbatim
from batchstat.tape.blocks import Block

if TYPE_CHECKING:
    from batchstat.jobs.models.mixed import MixedFit

RESPONSES_AT_ONCE = 256


def analyse(problem: Problem, table: DataTable) -> Phases[Analysis]:
    classes = [v.column for term in (*problem.blocks, *problem.random) for v in term]
    table = table.complete(classes) if classes else table
    design, table = design_for(problem.formula, problem.weight, table)
    factors = dict(design.factors)
    if classes:
        others = [name for name in dict.fromkeys(classes) if name not in factors]
        factors.update(zip(others, table.factors(others), strict=True))
    yield
    return Analysis(problem, design, table, factors)


class Analysis:
    def __init__(
        self, problem: Problem, design: Design, table: DataTable, factors: dict[str, Factor]
    ) -> None:
        self.problem, self.design, self.table, self.factors = problem, design, table, factors
        quantities = [v.column for term in self.design.terms for v in term.quantities]
        self.covariates = list(dict.fromkeys(quantities))
        coding = coding_for(self.design, "sum")
        refuse_long_work(coding, problem.types)
        self._models = [LinearModel(design, self.table, coding) for design in self._batches()]
        self.model = self._models[0]  # a fit's own may be another, with the same X
        self._squares: dict[LinearModel, Squares] = {}
        self._errors: dict[tuple[LinearModel, tuple[Term, ...]], ErrorTerms] = {}
        self.why_reml = ""  # set by `fits`, if the plan has no exact strata

    def _batches(self) -> list[Design]:
        """Very many responses go in batches, since sums are kept of every two in one model."""
        design, formula = self.design, self.design.formula
        size = max(RESPONSES_AT_ONCE, 2 * design.width)
        if len(formula.responses) <= size or self.problem.blocks or self.problem.random:
            return [design]
        parts = (formula.responses[at : at + size] for at in range(0, len(formula.responses), size))
        return [replace(design, formula=replace(formula, responses=own)) for own in parts]

    def fits(self) -> Sequence[LeastSquaresFit | MixedFit]:
        """One for each response: by least squares, by error strata or by REML."""
        if self.problem.blocks or self.problem.random:
            return self._random_fits()
        return [fit for model in self._models for fit in model.fits()]

    def _random_fits(self) -> Sequence[LeastSquaresFit | MixedFit]:
        from batchstat.jobs.models.mixed import MixedFit, MixedModel
        from batchstat.jobs.models.random_terms import random_terms
        from batchstat.jobs.models.strata import Strata, StrataFit, UnbalancedError

        problem, responses = self.problem, range(len(self.design.formula.responses))
        rows = self.table.whole()
        terms = random_terms(problem.blocks, problem.random, self.factors, rows)
        if not terms:
            return self.model.fits()
        try:
            if problem.random:
                raise UnbalancedError("there are RANDOM terms")
            if problem.weight or self.covariates:
                raise UnbalancedError(f"there are {'weights' if problem.weight else 'covariates'}")
            strata = Strata(self.model, self.squares(self.model), terms, rows)
        except UnbalancedError as fault:
            self.why_reml = fault.text.format(*map(verbatim, fault.names))
        else:
            return [StrataFit(strata, index) for index in responses]
        mixed = MixedModel(self.model, self.squares(self.model), terms, rows)
        return [MixedFit(mixed, index) for index in responses]

    def squares(self, model: LinearModel) -> Squares:
        if model not in self._squares:
            self._squares[model] = Squares(model)
        return self._squares[model]

    @cached_property
    def grid(self) -> ReferenceGrid:
        means = {name: self.moments[Variable(name)][0] for name in self.covariates}
        return ReferenceGrid(self.design, self.table, means)

    @cached_property
    def moments(self) -> dict[Variable, tuple[Fraction, Fraction]]:
        """The plain mean of each response and covariate, and its sum of squares about that."""
        found, covariates = {}, list(map(Variable, self.covariates))
        for model in self._models:
            variables = list(model.design.formula.responses)
            sums, first = model.sums, self.design.width
            if covariates or self.design.weight:
                variables += covariates if model is self._models[-1] else []
                sums, first = self.table.gather(partial(_plain_sums, variables)), 1
            for column, variable in enumerate(variables, first):
                found[variable] = sums.mean(column), sums.sum_of_squares(column)
        return found

    def name_of(self, index: int) -> str:
        return (
            "the constant" if index == CONSTANT_TERM else term_name(self.design.terms[index].term)
        )

    def with_errors(
        self, fit: FormulaFit, classes: Iterable[str], asked: Term, is_contrast: bool = False
    ) -> FormulaFit:
        """The fit for the means of these classes, with the errors of TEST and that of ERROR=."""
        terms, classes, grid = self.design.formula.terms, set(classes), self.grid
        tested = [test.error for test in self.problem.tests]
        # Means of an error term's own cells take it as fixed, as its own F test does.
        named = [e for e in tested if not self.design.terms[terms.index(e)].quantities]
        named = [e for e in named if not grid.closure(classes).issuperset(grid.classes_of(e))]
        named = list(dict.fromkeys(filter(None, [*named, asked])))
        if not named or not isinstance(fit, LeastSquaresFit):
            return fit
        if (key := (fit.model, tuple(named))) not in self._errors:
            indices = sorted(map(terms.index, named))
            self._errors[key] = ErrorTerms(fit.model, self.squares(fit.model), indices)
        errors = self._errors[key]
        units = {index: grid.closure(grid.classes_of(terms[index])) for index in errors.indices}
        holding = [index for index in units if classes <= units[index]]
        base = next((i for i in holding if all(units[i] <= units[j] for j in holding)), None)
        for index in {base, terms.index(asked) if asked else None}:
            if index is not None:
                errors.require_df(index)
        others = [index for index in units if base is None or not units[base] <= units[index]]
        # By the usual convention, a mean has only the error of its own stratum unless ERROR= names
        # a higher one.
        in_rows = bool(asked and terms.index(asked) in others) or (base is None and bool(holding))
        return StratifiedFit(errors, fit.index, base, others, in_rows or is_contrast)


def _plain_sums(variables: list[Variable], block: Block) -> CrossProducts:
    return cross_products(
        [ColumnGroup(), *(ColumnGroup(values_of(v, block)) for v in variables)], len(block)
    )
