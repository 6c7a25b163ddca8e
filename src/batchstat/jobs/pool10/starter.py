"""Statements to start from, given a new table. The first set that runs is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.jobs.common.survey import DeckLine, Survey, joined


def starts(table: Survey) -> Iterator[list[DeckLine]]:
    # A third level of a quantity may be its centre.
    for most in (3, 2):
        factors = [c for c in table.treatments if c.levels <= (2 if c.is_words else most)]
        if factors:
            yield [
                (f"RESPONSE {table.response}", "READINGS a b would average repeated readings."),
                (f"FACTORS {joined(factors)}", "Each has two levels, and perhaps a centre."),
                ("STRATEGY SECURITY", "SMALL or LARGE suits an error known to be small or large."),
                ("PLOT", "The half-normal plot of the effects."),
            ]
