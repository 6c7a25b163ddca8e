"""Statements to start from, given a new table. The first set that runs is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.jobs.common.survey import DeckLine, Survey, joined


def starts(table: Survey) -> Iterator[list[DeckLine]]:
    replicates = [column for column in table.others if column.is_replicate][:1]
    for block in [column for column in table.others if column.is_block] or table.treatments:
        treatments = [column for column in table.treatments if column is not block]
        lines = [
            (f"RESPONSE {table.response}", ""),
            *((f"REPLICATE {column}", "Each holds every treatment once.") for column in replicates),
            (f"BLOCK {block}", "The incomplete blocks."),
        ]
        if len(treatments) > 1:
            yield [*lines, (f"FACTORS {joined(treatments)}", "The confounding is found for you.")]
        if treatments:
            yield [
                *lines,
                (f"TREATMENT {max(treatments, key=lambda column: column.levels)}", ""),
                ("RECOVER", "Also use the information that lies between blocks."),
                ("MEANS COMPARE=TUKEY", "Say which of the means differ."),
            ]
