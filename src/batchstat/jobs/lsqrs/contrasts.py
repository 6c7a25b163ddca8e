"""Contrasts among least-squares means, singly and as joint hypotheses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from msgspec.structs import replace

from batchstat.diagnostics import InputError, counted, listed
from batchstat.jobs.common import tables as shared
from batchstat.jobs.lsqrs.analysis import Model, Response
from batchstat.jobs.lsqrs.means import means_of
from batchstat.jobs.lsqrs.means_report import NOT_ESTIMABLE
from batchstat.jobs.lsqrs.problem import Contrast
from batchstat.jobs.lsqrs.squares import Line
from batchstat.jobs.lsqrs.strata import Strata
from batchstat.report import Column, Kind, Mark, Table, Value

_NAMES = (Column("label", "CONTRAST", Kind.TEXT), shared.TERM)
_UNLISTED_SS = replace(shared.SS, listed=False)  # with it, most labels would fold the table
_ERROR = Column("error", "ERROR", Kind.TEXT)


class Hypothesis:
    def __init__(self, model: Model, contrast: Contrast) -> None:
        self.contrast, self._model = contrast, model
        classes = model.grid.with_outer(model.classes_of(contrast.term))
        means = means_of(model, classes)
        self._names: list[Value] = [contrast.label, ":".join(classes)]
        for row in contrast.rows:
            if len(row) != len(means.counts):
                order = listed(model.grid.labels(means.levels, classes))
                raise InputError(
                    f"the contrast '{contrast.label}' has {counted(len(row), 'coefficient')} in a "
                    f"row, but {':'.join(classes)} has {counted(len(means.counts), 'mean')}",
                    f"Give one for each of {order}, in that order. Put / between rows.",
                    contrast.place,
                )
        self._averages = means.averages.combined(contrast.rows)
        self.is_estimable = not any(self._averages.defects)
        self.is_joint = len(contrast.rows) > 1
        self._strata = Strata(model, classes, contrast.error)
        self._loads = self._strata.loads(self._averages)

    def single_row(self, response: Response) -> list[Value]:
        error = self._strata.name or None
        if not self.is_estimable:
            return [*self._names, Mark.NON_ESTIMABLE, *[None] * 7, error]
        functions = self._averages.functions
        (value,) = response.solution.estimates(functions).fractions()
        (multiplier,) = self._model.squares.fit.covariances(functions, True).fractions()
        load = self._strata.load(self._averages, 0)
        variance, df = self._strata.of(response).variance(multiplier, load)
        estimate, se, *rest = shared.estimate_cells(value, variance, df)
        ss = value**2 / multiplier if multiplier else Fraction(0)
        df = int(df) if df.denominator == 1 else df
        return [*self._names, estimate, se, df if variance else None, *rest, ss, error]

    def joint_row(self, response: Response) -> list[Value]:
        if not self.is_estimable:
            return [*self._names, None, Mark.NON_ESTIMABLE, *[None] * 3, self._strata.name or None]
        squares = self._model.squares
        line = squares.left_by(squares.fit.restricted(self._averages.functions)) - squares.residual
        name, error = self._joint_error()
        row = shared.anova_row(
            "", line.df, line.ss[response.index], error.ss[response.index], error.df
        )
        return [*self._names, *row[1:], name or None]

    def _joint_error(self) -> tuple[str, Line]:
        if self._loads is None:
            return self._strata.name, self._strata.line
        if not self._loads.tops.any():
            return "", self._model.squares.residual
        raise InputError(
            f"the rows of the contrast '{self.contrast.label}' need both {self._strata.name} and "
            "the residual as errors, so they have no joint F",
            "Give each row a CONTRAST of its own, or contrast the means of whole plots.",
            self.contrast.place,
        )


def contrast_tables(hypotheses: Sequence[Hypothesis], response: Response) -> Iterator[Table]:
    name = response.name
    if singles := [h for h in hypotheses if not h.is_joint]:
        rows = [h.single_row(response) for h in singles]
        whole_df = not any(isinstance(row[4], Fraction) for row in rows)
        estimate, se, *rest = shared.ESTIMATE_COLUMNS
        df = shared.DF if whole_df else shared.FRACTIONAL_DF
        columns = [*_NAMES, estimate, se, df, *rest, _UNLISTED_SS, _ERROR]
        notes = _notes(singles)
        if not whole_df:
            notes.append("WHERE TWO ERRORS COUNT, THE DEGREES OF FREEDOM ARE SATTERTHWAITE'S.")
        yield Table("contrasts", f"CONTRASTS OF {name}", columns, rows, notes, name)
    if joint := [h for h in hypotheses if h.is_joint]:
        columns = [*_NAMES, *shared.ANOVA_COLUMNS[1:], _ERROR]
        rows = [h.joint_row(response) for h in joint]
        yield Table("hypotheses", f"JOINT CONTRASTS OF {name}", columns, rows, _notes(joint), name)


def _notes(hypotheses: Sequence[Hypothesis]) -> list[str]:
    notes = [NOT_ESTIMABLE] * any(not h.is_estimable for h in hypotheses)
    return notes + [
        f"THE COEFFICIENTS OF '{h.contrast.label}' DO NOT ADD UP TO ZERO."
        for h in hypotheses
        if any(map(sum, h.contrast.rows))
    ]
