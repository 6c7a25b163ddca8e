"""The fitted model, which all of LSQRS's tables draw on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property, partial

from batchstat.formats.statements.formula import Term, Variable, term_name
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.phases import Phases
from batchstat.jobs.lsqrs.problem import LsqrsProblem
from batchstat.numerics.sums.products import ColumnGroup, CrossProducts, cross_products
from batchstat.stats.inference.reference_grid import ReferenceGrid
from batchstat.stats.models.coding import CONSTANT_TERM, coding_for
from batchstat.stats.models.design import Design, design_for
from batchstat.stats.models.fit import ErrorChoice, FormulaFit
from batchstat.stats.models.fitting import fit_models, linear_models
from batchstat.stats.models.sums_of_squares import refuse_long_work
from batchstat.stats.models.variables import values_of
from batchstat.tape.blocks import Block


def analyse(problem: LsqrsProblem, table: DataTable) -> Phases[Analysis]:
    classes = [v.column for term in problem.unit_terms for v in term]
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
        self, problem: LsqrsProblem, design: Design, table: DataTable, factors: dict[str, Factor]
    ) -> None:
        self.problem, self.design, self.table, self.factors = problem, design, table, factors
        quantities = [v.column for term in self.design.terms for v in term.quantities]
        self.covariates = list(dict.fromkeys(quantities))
        coding = coding_for(self.design, "sum")
        refuse_long_work(coding, problem.types)
        self._errors = problem.declared_errors
        self._models = linear_models(design, table, coding, self._errors)
        self.model = self._models[0]  # a fit may have another, with the same X

    def fits(self) -> Sequence[FormulaFit]:
        """A fit for each response."""
        return fit_models(self._models, self._errors, self.factors)

    @cached_property
    def grid(self) -> ReferenceGrid:
        means = {name: self.moments[Variable(name)][0] for name in self.covariates}
        return ReferenceGrid(self.design, self.table, means)

    @cached_property
    def moments(self) -> dict[Variable, tuple[Fraction, Fraction]]:
        """The plain mean of each response and covariate, and its sum of squares about that."""
        moments, covariates = {}, list(map(Variable, self.covariates))
        for model in self._models:
            variables = list(model.design.formula.responses)
            sums, first = model.sums, self.design.width
            if covariates or self.design.weight:
                variables += covariates if model is self._models[-1] else []
                sums, first = self.table.gather(partial(_plain_sums, variables)), 1
            for column, variable in enumerate(variables, first):
                moments[variable] = sums.mean(column), sums.sum_of_squares(column)
        return moments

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
        indices = sorted({terms.index(term) for term in (*named, asked) if term})
        if not indices:
            return fit
        units = {index: grid.closure(grid.classes_of(terms[index])) for index in indices}
        holding = [index for index in units if classes <= units[index]]
        base = next((i for i in holding if all(units[i] <= units[j] for j in holding)), None)
        others = tuple(i for i in units if base is None or not units[base] <= units[i])
        chosen = terms.index(asked) if asked else None
        # By the usual convention, a mean has only the error of its own stratum unless ERROR= names
        # a higher one.
        in_rows = is_contrast or chosen in others or (base is None and bool(holding))
        return fit.with_errors(ErrorChoice(tuple(indices), base, others, in_rows, chosen))


def _plain_sums(variables: list[Variable], block: Block) -> CrossProducts:
    return cross_products(
        [ColumnGroup(), *(ColumnGroup(values_of(v, block)) for v in variables)], len(block)
    )
