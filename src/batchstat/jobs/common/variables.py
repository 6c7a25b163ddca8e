"""The values of a model's variables, and the rows that can be used."""

from __future__ import annotations

from collections.abc import Iterable

from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.decimals import Decimals
from batchstat.tape.blocks import Block


def values_of(variable: Variable, block: Block) -> Decimals:
    values = block[variable.column].numbers
    return (values.apply(variable.function) if variable.function else values) ** variable.power


def usable_rows(
    table: DataTable,
    quantities: Iterable[Variable],
    classes: Iterable[str] = (),
    weight: str | None = None,
) -> DataTable:
    """Check that quantities are numbers, and drop rows that lack a value or weigh nothing."""
    quantities = [*quantities, *([Variable(weight)] if weight else [])]
    require_quantities(table, quantities)
    table = table.complete([*(variable.column for variable in quantities), *classes])
    if weight:
        text = f"the weight in column {weight} is negative"
        table.require(weight, lambda w: w >= 0, text, "A weight is positive, or 0 to drop its row.")
        table = table.where(lambda block: block[weight].numbers.digits != 0, "a weight of 0")
    require_domains(table, quantities, "Correct the value, or make it NA to drop its row.")
    return table


def require_quantities(table: DataTable, quantities: Iterable[Variable]) -> None:
    for variable in quantities:
        if variable.column in table.classes:
            raise InputError(
                f"{variable} must be a quantity here, but {variable.column} is declared a class",
                f"Take {variable.column} out of CLASS and LEVELS, or use it as a plain term.",
                variable.place,
            )
        table.require_numbers(variable.column)


def require_domains(table: DataTable, quantities: Iterable[Variable], mend: str) -> None:
    """Raise at a number that has no logarithm or root, where one is taken."""
    for name, function in dict.fromkeys((v.column, v.function) for v in quantities if v.function):
        if function == "sqrt":
            table.require(name, lambda x: x >= 0, f"sqrt({name}) of a negative number", mend)
        else:
            text = f"{function}({name}) of a number that is not positive"
            table.require(name, lambda x: x > 0, text, mend)
