"""The statements of a regression, which MLREG and LSQRS both take."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.survey.column import joined, without
from batchstat.survey.lines import (
    Start,
    centring,
    class_lines,
    errors_ignored,
    guessed_response,
    left_out,
    separately,
)
from batchstat.survey.runs import PlanShape
from batchstat.survey.strata import Holds, formula
from batchstat.survey.study import Study
from batchstat.survey.terms import Model, SurveyTerm, independent, models


def fixed_blocks(study: Study) -> list[SurveyTerm]:
    """The sites and blocks of an experiment, as terms of a model."""
    sites = [tuple(study.sites)] if study.sites else []
    blocks = [stratum.columns for stratum in study.strata if stratum.holds is not Holds.ONE]
    return [*sites, *blocks] if study.is_experiment else []


def regressions(study: Study, program: str) -> Iterator[Start]:
    blocks = fixed_blocks(study)
    quantities = [column for column in study.predictors if not study.is_class(column)]
    if len(study.predictors) == 1 and not blocks:
        quantities = list(filter(study.may_be_quantity, study.predictors))
    kept = independent(study.predictors, blocks, quantities)
    factors = [column for column in kept if column in study.treatments and study.is_experiment]
    candidates = list(models(factors, blocks, quantities)) if factors else []
    if not study.shape:
        candidates = [m for m in candidates if len(factors) <= 3 or len(m.terms) == len(factors)]
    ignored = errors_ignored(study, program)
    doubts = [*ignored, *guessed_response(study), *left_out(study.predictors, kept)]
    layout = [column for term in blocks for column in term]
    for model in candidates or [Model("", [])]:
        if study.shape is PlanShape.SURFACE and any(len(term) > 2 for term in model.terms):
            continue
        squared = factors if study.shape is PlanShape.SURFACE else []
        multiplied = [*squared, *(c for term in model.terms if len(term) > 1 for c in term)]
        terms = [formula(blocks), model.formula, *(f"{column}^2" for column in squared)]
        right = joined(filter(None, [*terms, *map(str, without(kept, factors))]), " + ")
        lines = [
            *centring(column for column in quantities if column in multiplied),
            *class_lines([*layout, *without(kept, quantities)]),
            (
                f"MODEL {joined(study.responses)} = {right or 1}",
                "The response, and the terms. x^2, log(x) and a:b may be used too.",
            ),
            *separately(study.responses),
            ("PLOT", "Plots of the residuals."),
        ]
        yield Start(lines, [*study.responses, *kept, *layout], doubts, not ignored)
