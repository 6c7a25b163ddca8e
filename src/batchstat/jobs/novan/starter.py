"""Statements to start from, given a new table. The first set that runs is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.jobs.common.survey import DeckLine, Survey, joined


def starts(table: Survey) -> Iterator[list[DeckLine]]:
    response = (f"RESPONSE {table.response}", "")
    blocks = [(f"REPLICATE {b}", "Each holds every combination once.") for b in table.blocking[:1]]
    for count in range(len(table.treatments), 0, -1):
        factors = table.treatments[:count]
        amounts = [column for column in factors if not column.is_code and column.levels > 2]
        lines = [response, (f"FACTORS {joined(factors)}", "The design crosses these.")]
        if amounts:
            comment = "These are amounts, split into linear, quadratic and cubic parts."
            lines.append((f"QUANTITATIVE {joined(amounts)}", comment))
        yield lines + blocks
        yield lines
        yield [*lines, ("FRACTION", "Only some combinations were run, as in a Latin square.")]
