"""Statements to start from, given a new table. The first set that runs is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.jobs.common.survey import DeckLine, Survey


def starts(table: Survey) -> Iterator[list[DeckLine]]:
    quantities = [column for column in table.others if not column.is_code]
    for x in sorted(quantities, key=lambda column: column.levels < 3):
        yield [
            (f"MODEL {table.response} = {x}", "The response, and the quantity it depends on."),
            (f"DEGREE {min(3, x.levels - 1)}", "Every degree up to this is fitted and tested."),
            ("PLOT", "The data with the fitted curve."),
        ]
