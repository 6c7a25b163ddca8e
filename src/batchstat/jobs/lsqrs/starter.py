"""Statements to start from, given a new table. The first set that runs is offered."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

from batchstat.jobs.common.survey import DeckLine, Survey, joined


def starts(table: Survey) -> Iterator[list[DeckLine]]:
    treatments, blocking = table.treatments, table.blocking
    classes = [*blocking, *treatments]
    terms = [joined(blocking, "/")] if blocking else []
    replicated = 2 * prod(column.levels for column in treatments) <= table.rows
    if replicated and len(treatments) > 3:
        terms.append(f"({joined(treatments, ' + ')})^2")
    elif treatments:
        terms.append(joined(treatments, " * " if replicated else " + "))
    model = "a * b is both classes and their interaction; a/b is b within a."
    if classes and table.quantities:
        model += f" Add any of these as a covariate, or as a response: {joined(table.quantities)}"
    terms = terms or list(map(str, table.quantities))
    yield [
        *([(f"CLASS {joined(classes)}", "These hold levels, not quantities.")] if classes else []),
        (f"MODEL {table.response} = {joined(terms, ' + ') or 1}", model),
        *(
            (f"MEANS {column} COMPARE=TUKEY", "" if index else "Means, and which of them differ.")
            for index, column in enumerate(treatments)
        ),
        ("", "Add PLOT for plots of the means and the residuals."),
    ]
