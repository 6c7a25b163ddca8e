"""What a brief listing opens with: the effects that stand out, and the equations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from msgspec.structs import replace

from batchstat.diagnostics import either
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.pool10.analysis import Choice, ReducedModel
from batchstat.jobs.pool10.effect_tables import STRATUM, effects_table, margins_table
from batchstat.jobs.pool10.effects import Effects
from batchstat.jobs.pool10.findings import findings
from batchstat.jobs.pool10.model_tables import equations_table, slender_errors
from batchstat.jobs.pool10.problem import Pool10Problem
from batchstat.numerics.precision.exact import Root
from batchstat.numerics.precision.figures import figure
from batchstat.numerics.precision.places import places_for, to_places
from batchstat.report import Table, verbatim
from batchstat.reporting.findings.outliers import outlier_tables
from batchstat.reporting.findings.terms import findings_table
from batchstat.stats.models.f_tests import SumOfSquares

_FEWEST_LISTED, _RUNNERS_UP = 15, 5


def summary_tables(
    problem: Pool10Problem, table: DataTable, models: Sequence[ReducedModel]
) -> Iterator[Table]:
    """The sorted effects lead, whether or not the deck asks for them."""
    effects = models[0].effects
    yield findings_table(effects.response.name, findings(effects))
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
        residual = SumOfSquares(effects.error.df, effects.error.ss)
        yield from outlier_tables(table, predict, effects.response.name, residual)


def _effect_error(effects: Effects) -> Root | Fraction | None:
    """The least standard error of a coefficient: from the error, or else Lenth's."""
    error = effects.error
    if error.df and error.ss:
        return Root(effects.multiplier * error.ss / error.df)
    return min((lenth.pse for _, _, lenth in effects.strata if lenth), default=None)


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
