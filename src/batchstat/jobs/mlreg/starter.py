"""Statements to start from, given a new table. The first set that runs is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.jobs.common.survey import DeckLine, Survey, joined


def starts(table: Survey) -> Iterator[list[DeckLine]]:
    codes = [column for column in table.others if column.is_code]
    yield [
        *([(f"CLASS {joined(codes)}", "These hold levels, not quantities.")] if codes else []),
        (
            f"MODEL {table.response} = {joined(table.others, ' + ') or 1}",
            "The response, and the terms. x^2, log(x) and a:b may be used too.",
        ),
        ("PLOT", "Plots of the residuals. PRINT FITTED INFLUENCE lists them."),
    ]
