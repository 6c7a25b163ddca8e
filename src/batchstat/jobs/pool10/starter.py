"""Statements to start from, given a new table. The first set that is sound is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.diagnostics import listed
from batchstat.survey.column import cells, determine, joined, without
from batchstat.survey.deck_notes import DeckLine
from batchstat.survey.lines import Start
from batchstat.survey.names import stem_of
from batchstat.survey.reshape import are_alike
from batchstat.survey.runs import PlanShape
from batchstat.survey.strata import Holds
from batchstat.survey.study import Study

_HOLMS = (
    "Holms's chain pooling, tuned for 16 runs, gives an equation that predicts. It keeps terms "
    "that need not be real, and its S is often too small."
)


def starts(study: Study) -> Iterator[Start]:
    factors = [c for c in study.treatments if c.levels == 2 or (c.levels == 3 and c.is_symmetric)]
    if study.shape not in (PlanShape.TWO_LEVEL, PlanShape.CENTRED):
        factors = [column for column in factors if column.levels == 2]
    if len(factors) < 2:
        return
    lines = [
        _responses(study),
        (f"FACTORS {joined(factors)}", "Each has two levels, and perhaps a centre."),
    ]
    used = [*study.traits, *factors]
    nests = [stratum.columns for stratum in study.strata if stratum.holds is not Holds.ONE]
    nest = max(nests, key=cells, default=tuple(study.sites))
    if nest and cells(nest) == nest[-1].levels:
        lines.append((f"BLOCK {nest[-1]}", "Effects that are confounded with these are named."))
        used += nest
    elif len(nest) == 2 and all(column.is_counter for column in nest):
        outer, inner = nest
        lines.insert(0, (f"LET {inner} = 1000 * {outer} + {inner}", "A label for each block."))
        lines.append((f"BLOCK {inner}", ""))
        used += nest
    units = next((s.columns for s in study.strata if s.holds is Holds.ONE), ())
    if whole := [column for column in factors if units and determine(units, column)]:
        lines.append((f"WHOLEPLOT {joined(whole)}", "These were set once for several runs."))
        used += units
    lines += [
        ("STRATEGY LENTH", "Keeps the effects that stand out."),
        ("STRATEGY SECURITY", _HOLMS),
        ("PRINT EFFECTS", ""),
        ("PLOT", "Half-normal, Pareto and interaction plots."),
    ]
    if not whole:
        lines.append(("", "Add WHOLEPLOT a if a was set once for several runs."))
    others = without([*study.treatments, *study.layout, *study.covariates], used)
    doubts = [f"POOL10 cannot allow for {listed(others)}, and LSQRS can."] if others else []
    yield Start(lines, used, doubts, not doubts, foreseen=("SECURITY", "named strategies"))


def _responses(study: Study) -> DeckLine:
    traits = study.traits
    stem, *others = {stem_of(trait.name) for trait in traits}
    is_distinct = stem not in {stem_of(column.name) for column in study.treatments}
    is_named = stem and len(stem) > 1 and stem.casefold() != "response"
    if is_named and is_distinct and not others and are_alike(traits):
        comment = "These are averaged, as readings of one run. RESPONSE takes each alone."
        return f"READINGS {joined(traits)}", comment
    return f"RESPONSE {joined(traits)}", ""
