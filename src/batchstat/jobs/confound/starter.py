"""Statements to start from, given a new table. The first set that is sound is offered."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.diagnostics import listed
from batchstat.survey.column import SurveyColumn, cells, joined, without
from batchstat.survey.lines import Start, comparison, errors_ignored, separately
from batchstat.survey.strata import Holds
from batchstat.survey.study import Study


def starts(study: Study) -> Iterator[Start]:
    nests = [stratum.columns for stratum in study.strata if stratum.holds is Holds.SOME]
    nests += [stratum.columns for stratum in study.strata if stratum.holds is Holds.ALL]
    treatments = list(study.treatments)
    if not nests and len(treatments) == 2:
        nests = [(treatments.pop(0),)]
    if not nests or not treatments or len(nests[0]) > 2:
        return
    *replicates, block = nests[0]
    lines = [
        (f"RESPONSE {joined(study.traits)}", ""),
        *((f"REPLICATE {column}", "Each holds every treatment once.") for column in replicates),
        (f"BLOCK {block}", ""),
    ]
    used = [*study.traits, *nests[0], *treatments]
    doubts = errors_ignored(study, "CONFOUND") or _others(study, used)
    last = separately(study.traits)
    if len(treatments) > 1:
        lines.append((f"FACTORS {joined(treatments)}", "The confounding is found for you."))
    else:
        lines.append((f"TREATMENT {treatments[0]}", ""))
        last.append((f"MEANS{comparison(cells(treatments))}", "Which of the means differ."))
        if cells([*nests[0], *treatments]) < cells(nests[0]) * cells(treatments):
            recover = ("RECOVER", "Also use the information that lies between blocks.")
            yield Start([*lines, recover, *last], used, doubts, not doubts)
    yield Start([*lines, *last], used, doubts, not doubts)


def _others(study: Study, used: list[SurveyColumn]) -> list[str]:
    others = without([*study.layout, *study.covariates], used)
    return [f"CONFOUND cannot allow for {listed(others)}, and LSQRS can."] if others else []
