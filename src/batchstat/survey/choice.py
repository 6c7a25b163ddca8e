"""Which program suits a table, and why."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.diagnostics import listed
from batchstat.survey.column import are_complete, cells, without
from batchstat.survey.runs import PlanShape
from batchstat.survey.strata import Holds
from batchstat.survey.study import Study

_LEAST_DOSES = 5
_LAYOUTS = {Holds.ONE: ", with more than one error", Holds.SOME: " in incomplete blocks"}


def choices(study: Study) -> dict[str, str]:
    """The programs that suit the study, best first, each with a reason to follow "because"."""
    reasons: dict[str, str] = {}
    for program, reason in _reasons(study):
        reasons.setdefault(program, reason)
    return reasons


def _reasons(study: Study) -> Iterator[tuple[str, str]]:
    treatments, holds = study.treatments, {stratum.holds for stratum in study.strata}
    is_plain = not study.sites and not study.covariates
    if study.is_log:
        yield "SCREEN", "the rows follow no plan, and many columns could explain the response"
    if study.shape is PlanShape.SURFACE:
        yield "MLREG", "the runs are those of a plan for a response surface"
    elif study.shape and is_plain and study.is_experiment:
        is_replicated = study.rows >= 2 * cells(treatments) and study.shape is PlanShape.TWO_LEVEL
        if not is_replicated or not are_complete(treatments) or (not holds and len(treatments) > 2):
            yield (
                "POOL10",
                "every factor has two levels"
                + (", apart from centre points" if study.shape is PlanShape.CENTRED else ""),
            )
    if Holds.SOME in holds and Holds.ONE not in holds and len(treatments) > 1 and is_plain:
        yield "CONFOUND", "the factorial lies in blocks too small to hold all of it"
    quantities = [column for column in study.predictors if not study.is_class(column)]
    is_curve = len(quantities) == len(study.predictors) == 1 and not study.layout
    if is_curve and (quantities[0].levels >= _LEAST_DOSES or not treatments):
        yield "CURVLN", f"there is one quantity, {quantities[0]}, to fit a curve to"
    has_groups = any(study.is_class(column) for column in treatments)
    is_regression = len(quantities) > 1 and len(study.responses) < len(study.traits)
    if treatments and (study.is_experiment or (has_groups and not is_regression)):
        layout = next((text for kind, text in _LAYOUTS.items() if kind in holds), "")
        yield "LSQRS", f"there are levels of {listed(treatments, 5)} to compare{layout}"
    elif holds and not without(study.predictors, study.layout):
        yield "LSQRS", "the rows fall into groups, whose variances it can estimate"
    if study.predictors:
        yield "MLREG", "the response can be fitted to the other columns"
        yield "LSQRS", "it takes any linear model"
