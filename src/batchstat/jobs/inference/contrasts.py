"""Contrasts among marginal means, singly and as joint hypotheses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from msgspec.structs import replace

from batchstat.diagnostics import InputError, counted, listed
from batchstat.formats.statements.formula import term_name
from batchstat.jobs.common import tables as shared
from batchstat.jobs.inference.reference_grid import ReferenceGrid
from batchstat.jobs.inference.requests import Contrast
from batchstat.jobs.inference.tables import NOT_ESTIMABLE, df_column, method_notes
from batchstat.jobs.models.fit import FormulaFit, JointTest
from batchstat.report import Column, Kind, Mark, Rounding, Table, Value, verbatim

_NAMES = (Column("label", "Contrast", Kind.TEXT), shared.TERM)
_UNLISTED_SS = replace(shared.SS, listed=False)  # with it, most labels would fold the table
_ERROR = Column("error", "Error", Kind.TEXT)
DENOMINATOR_DF = Column("error_df", "Error d.f.", Kind.STATISTIC, rounding=Rounding.DF)


class Hypothesis:
    def __init__(self, grid: ReferenceGrid, contrast: Contrast) -> None:
        self.contrast = contrast
        self.margin = margin = grid.margin(grid.with_outer(grid.classes_of(contrast.term)))
        for row in contrast.rows:
            if len(row) != len(margin):
                raise InputError(
                    f"the contrast '{contrast.label}' has {counted(len(row), 'coefficient')} in a "
                    f"row, but {margin.name} has {counted(len(margin), 'mean')}",
                    f"Give one for each of {listed(margin.labels())}, in that order. "
                    "Put / between rows.",
                    contrast.place,
                )
        self.functions = grid.functions(margin).combined(contrast.rows)

    def row(self, fit: FormulaFit) -> list[Value]:
        names: list[Value] = [self.contrast.label, self.margin.name]
        asked, is_joint = term_name(self.contrast.error) or None, len(self.functions) > 1
        if not all(fit.estimable(self.functions)):
            before, after = (1, 3) if is_joint else (0, 7)
            after += is_joint and not fit.uses_residual_df
            return [*names, *[None] * before, Mark.NON_ESTIMABLE, *[None] * after, asked]
        if is_joint:
            return [*names, *self._joint_cells(fit)]
        (value,) = fit.estimate(self.functions).fractions()
        ((variance, df, multiplier, errors),) = fit.covariance(self.functions).variances()
        estimate, se, *rest = shared.estimate_cells(value, variance, df)
        ss = value**2 / multiplier if multiplier else None if variance else Fraction(0)
        error = ", ".join(errors) or asked
        return [*names, estimate, se, df if variance else None, *rest, ss, error]

    def _joint_cells(self, fit: FormulaFit) -> list[Value]:
        test = fit.joint_test(self.functions)
        if test:
            df, ss, ms, f, error_df, p = test_cells(test)
            return [
                df,
                ss,
                ms,
                f,
                *([] if fit.uses_residual_df else [error_df]),
                p,
                test.error_name or None,
            ]
        if not fit.errors.terms:
            raise InputError(
                f"the contrast '{self.contrast.label}' has no joint F, since its errors are too "
                "poorly estimated or its rows nearly dependent",
                "Give each row a CONTRAST of its own.",
                self.contrast.place,
            )
        variances = fit.covariance(self.functions).variances()
        first, *others = [
            *dict.fromkeys(e for own in variances for e in own.errors),
            "the residual",
        ]
        raise InputError(
            f"the rows of the contrast '{self.contrast.label}' need both {first} and {others[0]} "
            "as errors, so they have no joint F",
            "Give each row a CONTRAST of its own, or contrast the means of whole plots.",
            self.contrast.place,
        )


def test_cells(test: JointTest) -> list[Value]:
    """Degrees of freedom, sum of squares, mean square, F, the error's df, and the p-value."""
    return [test.df, test.ss, test.ms, test.f, test.error_df, test.p]


def contrast_tables(
    asked: Sequence[tuple[Hypothesis, FormulaFit]], response: str
) -> Iterator[Table]:
    name = verbatim(response)
    if singles := [(h, fit) for h, fit in asked if len(h.functions) == 1]:
        rows = [hypothesis.row(fit) for hypothesis, fit in singles]
        (estimate, se, *rest), df = shared.ESTIMATE_COLUMNS, df_column(rows, 4)
        columns, notes = [*_NAMES, estimate, se, df, *rest, _UNLISTED_SS, _ERROR], _notes(singles)
        if df is shared.FRACTIONAL_DF and singles[0][1].uses_residual_df:
            notes.append("Where two errors count, the degrees of freedom are Satterthwaite's.")
        yield Table("contrasts", f"Contrasts of {name}", columns, rows, notes, response)
    if joint := [(h, fit) for h, fit in asked if len(h.functions) > 1]:
        columns = [*_NAMES, *shared.ANOVA_COLUMNS[1:], _ERROR]
        rows = [hypothesis.row(fit) for hypothesis, fit in joint]
        if not joint[0][1].uses_residual_df:
            columns.insert(6, replace(DENOMINATOR_DF, kind=df_column(rows, 6).kind))
        yield Table(
            "hypotheses", f"Joint contrasts of {name}", columns, rows, _notes(joint), response
        )


def _notes(asked: Sequence[tuple[Hypothesis, FormulaFit]]) -> list[str]:
    notes = method_notes(asked[0][1])
    if not all(all(fit.estimable(h.functions)) for h, fit in asked):
        notes.append(NOT_ESTIMABLE)
    unbalanced = (h.contrast.label for h, _ in asked if any(map(sum, h.contrast.rows)))
    notes += (f"The coefficients of '{verbatim(own)}' do not add up to zero." for own in unbalanced)
    return notes
