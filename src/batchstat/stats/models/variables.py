"""The values of a model's variables, and the rows that can be used."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from batchstat.diagnostics import InputError, caution
from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.columns.decimals import Decimals
from batchstat.tape.blocks import Block


def values_of(variable: Variable, block: Block) -> Decimals:
    values = block[variable.column].numbers
    return (values.apply(variable.function) if variable.function else values) ** variable.power


def usable_rows(
    table: DataTable,
    responses: Iterable[Variable],
    quantities: Iterable[Variable] = (),
    classes: Collection[str] = (),
    weight: str | None = None,
    could_be_classes: Collection[str] = (),
) -> DataTable:
    """Drop the rows that lack a value or weigh nothing. In the rest, quantities must be numbers."""
    responses, quantities = list(responses), [*quantities, *([Variable(weight)] if weight else [])]
    numeric = [*responses, *quantities]
    refuse_classes(table, numeric)
    columns = [variable.column for variable in numeric]
    names, others = columns[: len(responses)], [*columns[len(responses) :], *classes]
    if len(set(names)) > 1:
        _caution_of_shared_gaps(table, list(dict.fromkeys(names)), others)
    table = table.complete([*names, *others])
    if weight:
        table.require_numbers(weight)
        text = f"the weight in column {weight} is negative"
        table.require(weight, lambda w: w >= 0, text, "A weight is positive, or 0 to drop its row.")
        table = table.where(lambda block: block[weight].numbers.digits != 0, "a weight of 0")
    for name in dict.fromkeys([*could_be_classes, *columns]):
        table.require_numbers(name, name in could_be_classes)
    only_numeric = [name for name in dict.fromkeys(columns) if name not in classes]
    table = table.as_numbers(name for name in only_numeric if table.census[name].negatives)
    require_domains(table, numeric, "Correct the value, or make it NA to drop its row.")
    return table


def _caution_of_shared_gaps(
    table: DataTable, responses: Sequence[str], others: Sequence[str]
) -> None:
    if not any(table.census[name].missing for name in responses):
        return
    for block in table.blocks():
        present = np.array([block[name].present for name in responses])
        usable = [present.any(axis=0), *(block[name].present for name in others)]
        costly = np.all(usable, axis=0) & ~present.all(axis=0)
        if costly.any():
            at = int(costly.argmax())
            lacking, losing = (responses[present[:, at].tolist().index(b)] for b in (False, True))
            text = (
                f"a row that lacks {lacking} is dropped for {losing} too, which has a value there"
            )
            hint = "To let each response keep every row that it has, add the statement SEPARATELY."
            place = table.place(int(block.rows[at]), lacking)
            table.cautions.append(caution(text, hint, place, "shared gaps"))
            return


def refuse_classes(table: DataTable, quantities: Iterable[Variable]) -> None:
    for variable in quantities:
        if variable.column in table.classes:
            raise InputError(
                f"{variable} must be a quantity here, but {variable.column} is declared a class",
                f"Take {variable.column} out of CLASS and LEVELS, or use it as a plain term.",
                variable.place,
            )


def require_domains(table: DataTable, quantities: Iterable[Variable], hint: str) -> None:
    """Raise at a number that has no logarithm or root, where one is taken."""
    for name, function in dict.fromkeys((v.column, v.function) for v in quantities if v.function):
        if function == "sqrt":
            table.require(name, lambda x: x >= 0, f"sqrt({name}) of a negative number", hint)
        else:
            text = f"{function}({name}) of a number that is not positive"
            table.require(name, lambda x: x > 0, text, hint)
