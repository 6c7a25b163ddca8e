"""Statements to start from, given a new table. The first set that is sound is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.survey.column import joined, without
from batchstat.survey.lines import Start, class_lines, errors_ignored, separately
from batchstat.survey.regression import fixed_blocks, regressions
from batchstat.survey.runs import fits_surface
from batchstat.survey.strata import formula
from batchstat.survey.study import Study


def starts(study: Study) -> Iterator[Start]:
    factors = [c for c in study.treatments if c.levels > 2 and not study.is_class(c)]
    if study.is_experiment and fits_surface(factors):
        blocks, others = fixed_blocks(study), without(study.predictors, factors)
        layout = [column for term in blocks for column in term]
        right = joined(filter(None, [formula(blocks), *map(str, others)]), " + ")
        lines = [
            *class_lines([*layout, *filter(study.is_class, others)]),
            (f"MODEL {joined(study.responses)} = {right or 1}", ""),
            (
                f"SURFACE {joined(factors)}",
                "Adds these, their products and their squares. GOAL=MIN seeks the least response.",
            ),
            *separately(study.responses),
            ("PLOT", "Contours, and plots of the residuals."),
        ]
        ignored = errors_ignored(study, "MLREG")
        yield Start(lines, [*study.responses, *study.predictors, *layout], ignored, not ignored)
    yield from regressions(study, "MLREG")
