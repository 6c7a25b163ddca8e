"""The claims that follow from the effects of a two-level plan."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat.claims import two_level
from batchstat.jobs.pool10.effects import NOT_JUDGED, Effects
from batchstat.report import Claim
from batchstat.reporting.findings.terms import against_error
from batchstat.stats.models.f_tests import SumOfSquares


def findings(effects: Effects) -> Iterator[Claim]:
    """A claim for each term, with the interactions that stand out first."""
    plan, verdicts, coefficients = effects.plan, effects.verdicts, effects.coefficients
    unjudged = [column for column, verdict in verdicts.items() if verdict == NOT_JUDGED]
    standing = [column for column, verdict in verdicts.items() if verdict != NOT_JUDGED]
    rest = [column for column in reversed(effects.squares) if column not in verdicts]
    by_kind: dict[type[two_level.JudgedContrast], list[int]] = {
        two_level.InteractionStandsOut: [c for c in standing if len(plan.terms[c]) > 1],
        two_level.MainEffectStandsOut: [c for c in standing if len(plan.terms[c]) == 1],
        two_level.DoesNotStandOut: rest,
    }
    error = effects.error
    variance = effects.multiplier * error.ss / error.df if error.df else None
    margins = {
        column: (lenth.margin, lenth.simultaneous_margin)
        for _, columns, lenth in effects.strata
        if lenth and not effects.corner_df
        for column in columns
    }
    for kind, columns in by_kind.items():
        for column in columns:
            term = plan.spelled(column)
            yield kind(term, coefficients[column], variance, error.df, margins.get(column))
    for column in unjudged:
        yield two_level.NoErrorToJudgeBy(plan.spelled(column), coefficients[column])
    for column in sorted(plan.confounded):
        yield two_level.ConfoundedWithBlocks(plan.spelled(column), coefficients[column])
    yield from _aliases(effects, standing)
    yield from _curvature(effects)


def _aliases(effects: Effects, columns: Sequence[int]) -> Iterator[Claim]:
    """Only an alias of one or two factors is likely to be the true cause."""
    plan, aliases = effects.plan, effects.plan.aliases
    if aliases is None:
        yield two_level.PartlyAliased()
        return
    for column in columns:
        if rivals := [aliases.spelled(word) for word in aliases.others[column] if len(word) <= 2]:
            term, coefficient = plan.spelled(column), effects.coefficients[column]
            yield two_level.Aliased(term, coefficient, tuple(rivals))


def _curvature(effects: Effects) -> Iterator[Claim]:
    curvature, error = effects.curvature, SumOfSquares(effects.error.df, effects.error.ss)
    if curvature and (test := against_error(SumOfSquares(1, curvature.ss), error)):
        yield two_level.Curved(test) if test.is_significant else two_level.NoCurvatureShown(test)
