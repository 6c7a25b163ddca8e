"""Statements to start from, given a new table. The first set that runs is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.jobs.common.survey import DeckLine, Survey, joined


def starts(table: Survey) -> Iterator[list[DeckLine]]:
    codes = [column for column in table.others if column.is_code]
    if table.others:
        yield [
            (f"RESPONSE {table.response}", ""),
            (f"FACTORS {joined(table.others)}", "The candidates. BINS says how numbers are cut."),
            *([(f"CLASS {joined(codes)}", "These hold levels, and are not cut.")] if codes else []),
            ("WAYS 2", "Single factors and pairs. WAYS 3 adds triples."),
        ]
