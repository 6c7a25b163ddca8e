"""The tables of PREDICT."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from msgspec.structs import replace

from batchstat.formats.tables.table import DataTable
from batchstat.numerics.precision.exact import Root
from batchstat.report import Column, Kind, Mark, Rounding, Table, Value, verbatim
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.means import NOT_ESTIMABLE, df_column, method_notes
from batchstat.stats.inference.predictions import Prediction, Predictions
from batchstat.stats.inference.questions import Questions
from batchstat.stats.models.fit import FormulaFit

_JOINTLY = "JOINTLY"
_POINT = Column("point", "At", Kind.TEXT)
_OUTSIDE = Column("outside", "Outside", Kind.TEXT)
_NEW_LIMITS = (
    Column("new_lower", "New lower 95%", rounding=Rounding.ESTIMATE),
    Column("new_upper", "New upper 95%", rounding=Rounding.ESTIMATE),
)


def prediction_tables(questions: Questions, fit: FormulaFit, read: DataTable) -> Iterator[Table]:
    predictions, weight, name = Predictions(fit), fit.model.design.weight, verbatim(fit.name)
    if points := questions.points:
        notes = []
        if weight and any(weight not in point.values for point in points):
            notes.append(f"A new observation has weight 1, unless {verbatim(weight)}= is given.")
        labelled = zip(map(str, points), predictions.at_points(points), strict=True)
        yield _table(fit, "predictions", f"Predictions of {name}", _POINT, labelled, notes)
    if questions.missing:
        title, numbered = (
            f"Predictions for the rows that lack only {name}",
            predictions.for_missing(read),
        )
        yield _table(fit, "missing_predictions", title, shared.OBSERVATION, numbered, [])


def _cells(prediction: Prediction) -> list[Value]:
    return [
        ", ".join(prediction.beyond) or (_JOINTLY if prediction.is_remote else None),
        Mark.NON_ESTIMABLE if prediction.value is None else prediction.value,
        prediction.variance if prediction.df is None else Root(prediction.variance or Fraction(0)),
        prediction.df,
        *prediction.limits,
        *prediction.new_limits,
    ]


def _table(
    fit: FormulaFit,
    name: str,
    title: str,
    key: Column,
    predictions: Iterable[tuple[Value, Prediction]],
    weight_notes: Sequence[str],
) -> Table:
    rows = [[label, *_cells(prediction)] for label, prediction in predictions]
    df = df_column(rows, 4)
    # Whole degrees of freedom are in the analysis of variance, and a page has no room to spare.
    columns = [key, _OUTSIDE, Column("fitted", "Fitted", rounding=Rounding.ESTIMATE), shared.SE]
    columns += [replace(df, listed=df is not shared.DF), shared.LOWER, shared.UPPER, *_NEW_LIMITS]
    notes = []
    if any(row[-1] is not None for row in rows):
        notes.append("The first limits are for the mean, and the second for a new observation.")
        notes += weight_notes
    notes += method_notes(fit)
    if fit.components:
        notes.append("A new observation is in new levels of the random terms.")
    if any(row[1] not in (None, _JOINTLY) for row in rows):
        notes.append("Outside: beyond the data in this column, where the model may not hold.")
    if any(row[1] == _JOINTLY for row in rows):
        notes.append(
            "Jointly: each value is in its range, but together they are farther from the "
            "centre of the data than any row. The model may not hold there."
        )
    if any(row[2] is Mark.NON_ESTIMABLE for row in rows):
        notes.append(NOT_ESTIMABLE)
    return Table(name, title, columns, rows, notes, fit.name)
