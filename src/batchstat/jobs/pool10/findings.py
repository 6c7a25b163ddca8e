"""What a brief listing opens with: the effects that stand out, and the equations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.findings import either, findings_table, is_significant, is_tested, with_p
from batchstat.jobs.common.outliers import Outliers
from batchstat.jobs.pool10.analysis import Choice, ReducedModel
from batchstat.jobs.pool10.effect_tables import STRATUM, effects_table, margins_table
from batchstat.jobs.pool10.effects import NOT_JUDGED, Effects
from batchstat.jobs.pool10.model_tables import equations_table, slender_errors
from batchstat.jobs.pool10.problem import Problem
from batchstat.numerics.exact import Root
from batchstat.numerics.figures import figure
from batchstat.numerics.places import places_for, to_places
from batchstat.report import Table, verbatim

_MOST_NAMED = 8
_FEWEST_LISTED, _RUNNERS_UP = 15, 5


def summary_tables(
    problem: Problem, table: DataTable, models: Sequence[ReducedModel]
) -> Iterator[Table]:
    """The sorted effects lead, whether or not the deck asks for them."""
    effects = models[0].effects
    yield _findings(effects)
    yield _leading_effects(effects)
    if not effects.corner_df and any(stratum.lenth for stratum in effects.strata):
        margins = margins_table(effects)
        stratum = replace(STRATUM, detail=not effects.plan.whole_plot)
        yield replace(margins, columns=[stratum, *margins.columns[1:]])
    spell: Callable[[Fraction], str | None] = partial(figure, digits=problem.digits)
    error = _effect_error(effects)
    if error and 0 <= (places := places_for(error, 3)) <= problem.digits:
        spell = partial(to_places, places=places)
    equations = equations_table(models, spell)
    if tuned := [verbatim(model.label) for model in models if model.strategy]:
        note = f"A term that {either(tuned)} keeps may help to predict, but need not be real."
        doubts = (f"{text}." for text in slender_errors(problem, models))
        equations.notes = [*equations.notes, note, *doubts]
    yield equations
    if effects.plan.replicates > 1 and not effects.plan.centres:
        # Only replicates give an error that owes nothing to the choice of terms.
        every = Choice(effects.strata[0], list(effects.squares), models[0].choices[0].chain)
        predict = replace(models[0], choices=[every]).predict
        yield from Outliers(
            table, predict, effects.response.name, effects.error.ss, effects.error.df
        ).tables()


def _effect_error(effects: Effects) -> Root | Fraction | None:
    """The least standard error of a coefficient: from the error, or else Lenth's."""
    error = effects.error
    if error.df and error.ss:
        return Root(effects.multiplier * error.ss / error.df)
    return min((own.lenth.pse for own in effects.strata if own.lenth), default=None)


def _leading_effects(effects: Effects) -> Table:
    """Of a long table, those that stand out and the next few."""
    table = effects_table(effects)
    verdicts = table.column("verdict")
    last = max((at for at, verdict in enumerate(verdicts, 1) if verdict), default=0)
    columns = [replace(column, detail=column.name == "t") for column in table.columns]
    leading = max(_FEWEST_LISTED, last + _RUNNERS_UP)
    error = _effect_error(effects)
    yardstick = Root(4 * error.square) if isinstance(error, Root) else error and 2 * error
    return replace(table, columns=columns, leading=leading, yardstick=yardstick)


def _findings(effects: Effects) -> Table:
    plan, verdicts = effects.plan, effects.verdicts
    unjudged = [j for j, verdict in verdicts.items() if verdict == NOT_JUDGED]
    found = [j for j in verdicts if j not in unjudged]

    def names(columns: list[int]) -> str:
        return listed((verbatim(plan.spelled(column)) for column in columns), _MOST_NAMED)

    sentences = []
    if crossed := [j for j in found if len(plan.terms[j]) > 1]:
        noun = "interactions {} stand" if crossed[1:] else "interaction {} stands"
        sentences.append(
            f"The {noun.format(names(crossed))} out, so one factor's effect depends on another."
        )
    if main := [j for j in found if j not in crossed]:
        noun = "effects of {} stand" if main[1:] else "effect of {} stands"
        sentences.append(f"The {'average ' * bool(crossed)}{noun.format(names(main))} out.")
    if rest := len(effects.squares) - len(verdicts):
        others = "the other term" if rest == 1 else f"any of the other {rest} terms"
        sentences.append(
            f"There is no evidence of an effect for {others if found else 'any term'}."
        )
    if unjudged:
        sentences.append(f"With no error to go by, {names(unjudged)} cannot be judged.")
    if plan.confounded:
        sentences.append(f"{names(sorted(plan.confounded))} cannot be told from blocks.")
    sentences += _aliases(effects, found)
    sentences += _curvature(effects)
    return findings_table(effects.response.name, sentences)


def _aliases(effects: Effects, found: list[int]) -> Iterator[str]:
    """Only an alias of one or two factors is likely to be the true cause."""
    plan, aliases = effects.plan, effects.plan.aliases
    if aliases is None:
        yield "In this plan, interactions can pass for main effects."
        return
    pairs = []
    for column in found:
        if rivals := [verbatim(aliases.spelled(w)) for w in aliases.others[column] if len(w) <= 2]:
            pairs.append(f"{verbatim(plan.spelled(column))} from {listed(rivals, 3)}")
    if pairs:
        yield f"This plan cannot tell {', or '.join(pairs[:_MOST_NAMED])}."


def _curvature(effects: Effects) -> Iterator[str]:
    curvature, error = effects.curvature, effects.error
    p = shared.f_test(curvature.ss, 1, error.ss, error.df)[1] if curvature else None
    if is_significant(p):
        yield with_p("The response is curved", p) + ", which no equation here can show."
    elif is_tested(p):
        yield "There is no evidence of curvature."
