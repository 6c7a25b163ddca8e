"""Statements to start from, given a new table. The first set that is sound is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.diagnostics import listed
from batchstat.survey.column import joined, without
from batchstat.survey.lines import Start, guessed_response, separately
from batchstat.survey.study import Study


def starts(study: Study) -> Iterator[Start]:
    quantities = [column for column in study.predictors if study.may_be_quantity(column)]
    for x in sorted(quantities, key=lambda c: (study.is_class(c), c.levels < 3))[:3]:
        # Few points bear no more than a test of whether the line bends.
        degree = max(1, min(3 if x.filled > 8 else 2, x.levels - 1, x.filled - 3))
        doubts = guessed_response(study)
        if others := without([*study.predictors, *study.layout], [x]):
            doubts.append(
                f"One curve is fitted, and any effect of {listed(dict.fromkeys(others), 6)} is "
                "left in its error. BY gives each level of a class a curve of its own."
            )
        lines = [
            (f"MODEL {joined(study.responses)} = {x}", "The response, and what it depends on."),
            (f"DEGREE {degree}", "Every degree up to this is fitted and tested."),
            *separately(study.responses),
            ("PLOT", "The data with the curve. CALIBRATE finds the x that gives a reading."),
        ]
        yield Start(lines, [*study.responses, x], doubts)
