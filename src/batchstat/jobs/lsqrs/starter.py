"""Statements to start from, given a new table. The first set that is sound is offered."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod

from batchstat.diagnostics import listed
from batchstat.survey.column import SurveyColumn, are_complete, cell_counts, cells, joined, without
from batchstat.survey.deck_notes import DeckLine
from batchstat.survey.factors import is_time
from batchstat.survey.lines import Start, class_lines, comparison, left_out, separately
from batchstat.survey.names import Hint
from batchstat.survey.regression import regressions
from batchstat.survey.runs import PlanShape
from batchstat.survey.strata import Holds, formula
from batchstat.survey.study import Study
from batchstat.survey.terms import Model, SurveyTerm, independent, models

_MOST_CELLS = 100  # of a two-way table of means, and of treatments by sites as fixed terms
_MOST_ENTRIES = 100  # beside random terms; more are taken as random too
_MOST_LEVELS, _MOST_WORK = 1000, 10_000_000  # well within the limits of REML
_LAYOUTS = {
    Holds.ONE: "The layout: a/b is b within a. Each size of plot or unit has its own error.",
    Holds.SOME: "The blocks hold only some of the treatments, so they are taken as random.",
    Holds.ALL: "Each site has blocks of its own.",
}


def starts(study: Study) -> Iterator[Start]:
    treatments = study.treatments
    is_regression = study.shape in (PlanShape.CENTRED, PlanShape.SURFACE) or study.is_log
    is_regression |= not study.is_experiment and not any(map(study.is_class, treatments))
    if {column.hint for column in treatments} == {Hint.PART, Hint.OPERATOR}:
        yield _components(study, joined(treatments, " * "), treatments)
    if study.strata and not treatments and not study.covariates:
        yield _components(study, formula([s.columns for s in study.strata]), study.layout)
    is_regression &= not study.strata or study.is_log or study.shape is PlanShape.SURFACE
    if is_regression or not treatments:
        yield from regressions(study, "LSQRS")
    if treatments:
        yield from _comparisons(study)


def _components(study: Study, terms: str, columns: Sequence[SurveyColumn]) -> Start:
    lines = [
        (f"MODEL {joined(study.traits)} = 1", ""),
        (f"RANDOM {terms}", "These levels are taken as samples, and their variances estimated."),
        *separately(study.traits),
    ]
    return Start(lines, [*study.traits, *columns])


def _comparisons(study: Study) -> Iterator[Start]:
    order = [column for stratum in study.strata for column in stratum.columns]
    factors = [c for c in dict.fromkeys([*order, *study.treatments]) if c in study.treatments]
    complete = [stratum.columns for stratum in study.strata if stratum.holds is Holds.ALL]
    sites = list(study.sites)
    fixed = complete or ([tuple(sites)] if sites else [])
    kept = independent(factors, fixed)
    if len(kept) < len(factors) <= 3 and 2 * cells(factors) <= len(factors[0]):
        yield _combinations(study, factors)
    if not kept:
        kept = factors[:1]
    doubts = left_out(factors, kept)
    every = [*sites, *kept]
    if sites and len(kept) == 1 and _is_too_large(study, kept[0]):
        yield _two_stages(study, kept[0])
    if sites and are_complete(every) and (cells(every) <= _MOST_CELLS or _is_balanced(study)):
        for model in models(every):
            yield _start(study, model, "", doubts)
    for model in models(kept, fixed):
        if sites:
            across = [(*sites, *term) for term in model.terms]
            across = [term for term in across if 1.3 * cells(term) < len(term[0])]
            with_sites = Model(f"{joined(sites, ':')} + {model.formula}", model.terms)
            yield _start(study, with_sites, joined(joined(term, ":") for term in across), doubts)
        else:
            yield _start(study, model, "", doubts)
    if not sites and not any(models(kept, fixed)):
        yield _start(study, Model(joined(kept, " + "), [(c,) for c in kept]), "", doubts)


def _is_balanced(study: Study) -> bool:
    """Whether the plan is balanced, and so is analysed by strata, quickly even with many cells."""
    counts = cell_counts([*study.sites, *study.treatments])
    is_whole = all(trait.present.all() for trait in study.traits) and not study.covariates
    is_simple = all(stratum.holds is not Holds.SOME for stratum in study.strata)
    return is_whole and is_simple and counts.min() == counts.max() > 1 and len(counts) <= 400


def _is_too_large(study: Study, entries: SurveyColumn) -> bool:
    levels = entries.levels + sum(cells(stratum.columns) for stratum in study.strata)
    return levels > _MOST_LEVELS or levels * cells([*study.sites, entries]) > _MOST_WORK


def _two_stages(study: Study, entries: SurveyColumn) -> Start:
    traits, sites = joined(study.traits), study.sites
    lines = [
        (f"AVERAGE {traits} PER={joined([*sites, entries], ',')}", "A mean for each at each site."),
        *class_lines(sites),
        (f"MODEL {traits} = {joined(sites, ':')}", ""),
        (f"RANDOM {entries}", "They are so many that they are taken as a sample."),
        *separately(study.traits),
        _predicted_means(entries),
    ]
    doubt = (
        "The trial is too large for one mixed model, so plain means of each site are analysed. "
        "They are not adjusted for incomplete blocks."
    )
    return Start(lines, [*study.traits, *sites, entries], [doubt])


def _predicted_means(entries: SurveyColumn) -> DeckLine:
    return f"MEANS {entries}", "Predicted means (BLUPs), and the heritability."


def _combinations(study: Study, factors: Sequence[SurveyColumn]) -> Start:
    """A deck that takes each combination as one treatment, as for a factorial plus a control."""
    doubt = (
        f"Only some combinations of {listed(factors)} occur, so each is taken as one treatment. "
        "CONTRAST can test the factors among them."
    )
    term = (*factors,)
    prefix = f"{joined(study.sites, ':')} + " if study.sites else ""
    return _start(study, Model(prefix + joined(term, ":"), [term]), "", [doubt])


def _start(study: Study, model: Model, random: str, doubts: Sequence[str]) -> Start:
    strata, sites = study.strata, tuple(study.sites)
    holds = {stratum.holds for stratum in strata}
    nests = [stratum.columns for stratum in strata]
    is_fixed = holds <= {Holds.ALL} and not sites
    replicates = [s.columns for s in strata[:1] if s.holds is Holds.ALL and not sites]
    blocks = nests if is_fixed else replicates if Holds.ONE not in holds else []
    factors = list(dict.fromkeys(column for term in model.terms for column in term))
    covariates = study.covariates
    treatments, entries = model.formula, without(factors, sites)
    means = _means([term for term in model.terms if without(term, sites)])
    doubts = [*doubts, *_doubts(study, model)]
    if len(entries) == 1 and entries[0].levels > _MOST_ENTRIES and (random or Holds.SOME in holds):
        treatments, random = joined(sites, ":"), f"{entries[0]} {random}".strip()
        means = [_predicted_means(entries[0])]
    right = joined(filter(None, [formula(blocks), *map(str, covariates), treatments]), " + ")
    comment = "a * b is both factors and their interaction. " if "*" in right else ""
    if covariates:
        comment += f"The means are adjusted for {listed(covariates)}, which the treatments must "
        comment += "not have affected."
    elif len(study.traits) > 1:
        comment += "If a response was measured before the treatments, move it to the right of =."
    lines = [
        *class_lines([*(c for term in blocks for c in term), *sites, *factors]),
        (f"MODEL {joined(study.traits)} = {right or 1}", comment.strip()),
    ]
    if strata and not is_fixed:
        comment = next(text for kind, text in _LAYOUTS.items() if kind in holds)
        lines.append((f"BLOCK {formula([sites, *nests] if sites else nests)}", comment))
    if random:
        comment = "These are taken as samples, so that the means hold beyond this trial."
        lines.append((f"RANDOM {random}", comment))
    lines += [*separately(study.traits), *means]
    lines.append(("", "`run --html` draws charts. PLOT adds plots to the listing."))
    return Start(lines, [*study.traits, *covariates, *factors, *study.layout], doubts)


def _means(terms: Sequence[SurveyTerm]) -> list[DeckLine]:
    by_method: dict[str, list[str]] = {}
    mains = [term for term in terms if len(term) == 1]
    for term in terms:
        count = cells(term)
        is_small = len(term) == 2 and count <= _MOST_CELLS and len(mains) <= 3
        if len(term) == 1 or is_small or not mains:
            method = comparison(count) if len(term) == 1 or count <= 30 else ""
            by_method.setdefault(method, []).append(joined(term, ":"))
    return [
        (f"MEANS {joined(names)}{method}", "" if index else "Means, and which of them differ.")
        for index, (method, names) in enumerate(by_method.items())
    ]


def _doubts(study: Study, model: Model) -> Iterator[str]:
    treatments, holds = study.treatments, {stratum.holds for stratum in study.strata}
    is_crossed = any(len(term) > 1 for term in model.terms)
    if len(treatments) > 1 and not is_crossed:
        yield "The rows leave no way to test interactions, so there are taken to be none."
    if len(treatments) > 1 and holds == {Holds.ALL} and is_crossed:
        blocks = joined(study.strata[0].columns, "/")
        yield (
            f"Nothing in the table shows whole plots. If {treatments[0]}, say, was applied to "
            f"them, take the blocks out of MODEL and write BLOCK {blocks}/{treatments[0]}."
        )
    times = [column for column in treatments if is_time(column) and column.levels > 2]
    if times and Holds.ONE in holds:
        yield f"The values of one unit are taken as equally correlated, whatever their {times[0]}."
    elif times and len(treatments) > 1 and prod(c.levels for c in treatments) < study.rows:
        yield f"If the same units were measured at each {times[0]}, add their column in BLOCK."
