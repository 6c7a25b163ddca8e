"""Statements to start from, given a new table. The first set that runs is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.jobs.common.survey import DeckLine, Survey, joined


def starts(table: Survey) -> Iterator[list[DeckLine]]:
    blocks = [column for column in table.blocking if column.is_block][:1]
    # A third level of a quantity may be its centre.
    for most in (3, 2):
        factors = [c for c in table.treatments if c.levels <= (2 if c.is_words else most)]
        if factors:
            yield [
                (f"RESPONSE {table.response}", "READINGS a b would average repeated readings."),
                (f"FACTORS {joined(factors)}", "Each has two levels, and perhaps a centre."),
                *[(f"BLOCK {block}", "Each block needs a label of its own.") for block in blocks],
                ("STRATEGY LENTH", "Keeps what is significant. SECURITY keeps more, to predict."),
                ("PRINT EFFECTS", "Add WHOLEPLOT a if a was set once for several runs."),
                ("PLOT", "Half-normal, Pareto and interaction plots."),
            ]
