"""A formula applied to a table: the columns of the design matrix, and their cross-products.

Nothing is coded away here. Column 0 is all ones whether or not the model has a constant, each
term has a column for every cell of its classes that holds data, and the responses come last.
A program chooses among those columns, or constrains them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import prod
from operator import attrgetter

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, caution, warning
from batchstat.formats.statements.formula import Formula, Term, Variable, term_name
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Indices, Integers
from batchstat.numerics.columns.decimals import Decimals, Ratios
from batchstat.numerics.linear.forms import combine
from batchstat.numerics.precision.integers import INT64_ROOM
from batchstat.numerics.sums.products import ColumnGroup, CrossProducts, cross_products
from batchstat.stats.models.variables import usable_rows, values_of
from batchstat.tape.blocks import Block

_NONE = np.zeros(0, np.int64)
_LEVELS = attrgetter("levels")


class TermColumns(Struct, frozen=True, eq=False):
    term: Term
    factors: tuple[Factor, ...]
    sizes: tuple[int, ...]  # each factor's number of levels
    quantities: Term
    cells: Integers  # the cells that hold data, each numbered with the last factor running fastest
    columns: range
    counts: Integers  # the rows in each of those cells

    def is_tested_at_zero(self, other: TermColumns) -> bool:
        """Whether the other term is this one times a quantity, as a:x is of a, and x^2 of x."""
        powers = {(v.column, v.function): v.power for v in self.term}
        more = {(v.column, v.function): v.power for v in other.term}
        is_part = all(more.get(key, 0) >= power for key, power in powers.items())
        keys = [(v.column, v.function) for v in other.quantities]
        return is_part and any(more[key] > powers.get(key, 0) for key in keys)

    def levels(self) -> list[tuple[int, ...]]:
        """For each column, the level of each factor."""
        if len(self.cells) == prod(self.sizes):
            return list(product(*map(range, self.sizes)))
        indices = np.unravel_index(self.cells, self.sizes)
        return list(zip(*(index.tolist() for index in indices), strict=True))

    def column_name(self, levels: Sequence[int]) -> str:
        if not self.quantities:
            pairs = zip(self.factors, levels, strict=True)
            return ":".join([f"{factor.name}[{factor.labels[level]}]" for factor, level in pairs])
        labels = {f.name: f.labels[level] for f, level in zip(self.factors, levels, strict=True)}
        return ":".join(
            f"{v}[{labels[v.column]}]" if v.column in labels else str(v) for v in self.term
        )


class Design(Struct, frozen=True, eq=False):
    formula: Formula
    weight: str | None
    factors: Mapping[str, Factor]
    terms: tuple[TermColumns, ...]

    @property
    def width(self) -> int:
        """The number of columns before the responses."""
        return self.terms[-1].columns.stop if self.terms else 1

    def column_groups(self, block: Block) -> list[ColumnGroup]:
        """The columns before the responses."""
        codes = {name: factor.codes(block) for name, factor in self.factors.items()}
        values: dict[Variable, Decimals] = {}
        column_groups = [ColumnGroup()]
        for term in self.terms:
            quantity = cells = None
            for variable in term.quantities:
                if variable not in values:
                    values[variable] = values_of(variable, block)
                quantity = values[variable] if quantity is None else quantity * values[variable]
            if term.factors:
                cells = _cell_numbers(term.factors, codes)
                if len(term.cells) < prod(term.sizes):
                    cells = np.searchsorted(term.cells, cells)
            column_groups.append(ColumnGroup(quantity, cells, len(term.cells)))
        return column_groups

    def weights(self, block: Block) -> Decimals | None:
        return block[self.weight].numbers if self.weight else None

    def sums(self, block: Block) -> CrossProducts:
        responses = [ColumnGroup(values_of(response, block)) for response in self.formula.responses]
        return cross_products(
            self.column_groups(block) + responses, len(block), self.weights(block)
        )

    def predict(self, block: Block, coefficients: Mapping[int, Fraction]) -> Ratios:
        """Fitted values, from coefficients by column. Columns not named count for nothing."""
        vector = [coefficients.get(column, Fraction(0)) for column in range(self.width)]
        return combine(self.column_groups(block), len(block), vector)

    def warnings(self) -> list[Diagnostic]:
        warnings = [twins for factor in self.factors.values() for twins in factor.twin_warnings()]
        for factor in self.factors.values():
            if len(factor) == 1:
                text = f"{factor.name} has only the level {factor.labels[0]} in the rows used"
                warnings.append(
                    warning(text, "It has no effect to estimate. Take it out of the model.")
                )
        return warnings


def design_for(formula: Formula, weight: str | None, table: DataTable) -> tuple[Design, DataTable]:
    """The design, and the rows of the table that it can use."""
    table = table.as_quantities(v.column for v in formula.predictors if not v.is_plain)
    classes, quantities, plain = _roles(formula, table)
    table = usable_rows(table, formula.responses, quantities, classes, weight, plain)
    if not table.classes.issuperset(classes):
        for variable in formula.predictors:
            if variable.column in classes and variable.column not in table.classes:
                _caution_of_amounts(variable, table)
    factors = dict(zip(classes, table.factors(classes), strict=True))
    crossed = [[factors[v.column] for v in t if v.column in factors] for t in formula.terms]
    terms, start = [], 1
    for term, crossing, (cells, counts) in zip(
        formula.terms, crossed, cells_with_data(crossed, table), strict=True
    ):
        others = (
            () if len(crossing) == len(term) else tuple(v for v in term if v.column not in factors)
        )
        columns = range(start, start := start + len(cells))
        terms.append(
            TermColumns(term, tuple(crossing), _sizes(crossing), others, cells, columns, counts)
        )
        if start > limits.PARAMETERS:
            raise InputError(
                f"with the {len(cells)} of {term_name(term)}, the model has over "
                f"{limits.PARAMETERS} parameters",
                "Leave out high-order interactions, and take no measurement as a class.",
                term[0].place,
            )
    return Design(formula, weight, factors, tuple(terms)), table


def _roles(formula: Formula, table: DataTable) -> tuple[list[str], list[Variable], list[str]]:
    """The classes, the quantities, and the columns of those that could have been classes."""
    classes, quantities, plain = [], [], []
    for variable in formula.predictors:
        if variable.is_plain and table.is_class(variable.column):
            classes.append(variable.column)
        else:
            quantities.append(variable)
            plain += [variable.column] if variable.is_plain else []
    return classes, quantities, plain


def _sizes(factors: Iterable[Factor]) -> tuple[int, ...]:
    return tuple(map(len, map(_LEVELS, factors)))


def _caution_of_amounts(variable: Variable, table: DataTable) -> None:
    census, name = table.census[variable.column], quoted_name(variable.column)
    if census.is_amounts or table.has_accounting_values(variable.column):
        marks = census.sign or "brackets or a minus sign"
        text = f"{variable} is taken as a class, since its values are written with {marks}"
        hint = f"For a quantity, add: LET {name} = {name} * 1. For levels, add: CLASS {name}"
        table.cautions.append(caution(text, hint, variable.place))


def _cell_numbers(factors: Sequence[Factor], codes: Mapping[str, Indices]) -> Integers:
    cells = codes[factors[0].name]
    for factor in factors[1:]:
        cells = cells * len(factor.levels) + codes[factor.name]
    return cells


def cells_with_data(
    crossed: Sequence[Sequence[Factor]], table: DataTable
) -> Iterator[tuple[Integers, Integers]]:
    """For each crossing of classes, the numbers of the cells that have rows, and how many each.

    The count stops once a crossing has more cells than a model may have parameters.
    """
    sizes = [prod(_sizes(crossing)) for crossing in crossed]
    if max(sizes, default=0) > INT64_ROOM:
        raise InputError("a term crosses too many classes", "Leave out high-order interactions.")
    tallies = {index: (_NONE, _NONE) for index, crossing in enumerate(crossed) if len(crossing) > 1}
    needed = {factor.name: factor for index in tallies for factor in crossed[index]}
    for block in table.blocks() if tallies else ():
        codes = {name: factor.codes(block) for name, factor in needed.items()}
        for index, (cells, counts) in tallies.items():
            if len(cells) <= limits.PARAMETERS:
                more = _cell_numbers(crossed[index], codes)
                tallies[index] = _tallied(cells, counts, more, sizes[index])
    for index, crossing in enumerate(crossed):
        if index in tallies:
            yield tallies[index]
        else:
            yield (
                np.arange(sizes[index]),
                np.array(crossing[0].counts if crossing else [table.rows]),
            )


def _tallied(
    cells: Integers, counts: Integers, more: Integers, size: int
) -> tuple[Integers, Integers]:
    """Cells and their counts, after more rows. Every cell's number is below `size`."""
    if size <= limits.PARAMETERS:
        every = np.bincount(more, minlength=size)
        if len(cells):
            every[cells] += counts
        (filled,) = every.nonzero()
        return filled, every[filled]
    distinct, indices = Decimals(np.concatenate([cells, more])).distinct()
    every = np.bincount(indices[len(cells) :], minlength=len(distinct))
    every[indices[: len(cells)]] += counts
    return distinct.digits, every
