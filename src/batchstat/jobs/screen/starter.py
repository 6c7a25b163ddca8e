"""Statements to start from, given a new table. The first set that is sound is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.survey.column import joined
from batchstat.survey.lines import Start, class_lines, guessed_response, separately
from batchstat.survey.study import Study

_BINS = 4
_MOST_PAIRED = 150


def starts(study: Study) -> Iterator[Start]:
    outer = [*study.sites, *(stratum.columns[0] for stratum in study.strata)]
    layout = [column for column in study.layout if column in outer and study.is_experiment]
    factors = [*study.predictors, *(c for c in layout if 3 * c.levels <= study.rows)]
    if not factors:
        return
    classes = [c for c in factors if study.is_class(c) or (study.is_experiment and c.levels < 10)]
    lines = [
        *class_lines(classes),
        (f"RESPONSE {joined(study.responses)}", ""),
        (f"FACTORS {joined(factors)}", "The candidates."),
        *separately(study.responses),
    ]
    if any(column not in classes for column in factors):
        comment = "Numbers are cut into classes of equal count, which outliers do not upset."
        lines.append((f"BINS N={_BINS} METHOD=QUANTILE", comment))
    lines += [
        ("WEIGHTS COUNT", "Cells count by their rows, so that a rare level cannot lead."),
        ("WAYS 2", "Single factors and pairs. WAYS 3 adds triples.")
        if 1 < len(factors) <= _MOST_PAIRED
        else ("WAYS 1", "Single factors. WAYS 2 adds pairs."),
        ("PRINT EXPLAINED", "The share of the variance that each explains."),
    ]
    yield Start(lines, [*study.responses, *factors], guessed_response(study))
