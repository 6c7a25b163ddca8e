"""Statements to start from, given a new table. The first set that is sound is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.diagnostics import listed
from batchstat.survey.column import SurveyColumn, are_complete, cells, joined, without
from batchstat.survey.deck_notes import DeckLine
from batchstat.survey.lines import Start, class_lines, errors_ignored
from batchstat.survey.strata import Holds
from batchstat.survey.study import Study


def starts(study: Study) -> Iterator[Start]:
    factors = [*study.sites, *study.treatments]
    if not study.treatments:
        return
    blocks = [s.columns[0] for s in study.strata if s.holds is Holds.ALL and len(s.columns) == 1]
    doubts = errors_ignored(study, "NOVAN")
    others = without([*study.layout, *study.covariates], [*study.sites, *blocks])
    if others and not doubts:
        doubts.append(f"NOVAN cannot allow for {listed(others)}, and LSQRS can.")
    is_replicated = len(factors[0]) >= 1.5 * cells(factors)
    if are_complete(factors) and len(blocks) < 2:
        lines = _factors(study, factors)
        lines += [(f"REPLICATE {block}", "Each holds every combination once.") for block in blocks]
        if is_replicated:
            lines.append(("POOL NONE", "The replicates give the error, so every term is tested."))
        elif len(factors) > 1:
            comment = "With no replicates, interactions of so many factors serve as the error."
            lines.append((f"POOL {min(len(factors), 3)}", comment))
        yield Start(lines, [*study.traits, *factors, *blocks], doubts, not doubts)
    every = [*blocks, *factors]
    lines = _factors(study, every)
    lines.append(("FRACTION", "Only some combinations were run, as in a Latin square."))
    yield Start(lines, [*study.traits, *every], doubts, not doubts)


def _factors(study: Study, factors: list[SurveyColumn]) -> list[DeckLine]:
    lines = [
        *class_lines(column for column in factors if column.labels),
        (f"RESPONSE {joined(study.traits)}", ""),
        (f"FACTORS {joined(factors)}", "The design crosses these."),
    ]
    amounts = [c for c in factors if c.levels > 2 and not study.is_class(c) and not c.is_counter]
    if amounts:
        comment = "These are amounts, split into linear, quadratic and cubic parts."
        lines.append((f"QUANTITATIVE {joined(amounts)}", comment))
    return lines
