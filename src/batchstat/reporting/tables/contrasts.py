"""The tables of CONTRAST: one of single contrasts, and one of joint tests."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from msgspec.structs import replace

from batchstat.formats.statements.formula import term_name
from batchstat.report import Column, Kind, Mark, Table, Value, verbatim
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.means import (
    NOT_ESTIMABLE,
    df_column,
    error_df_column,
    method_notes,
    test_cells,
)
from batchstat.stats.inference.contrasts import MeansContrast
from batchstat.stats.models.fit import FormulaFit

_NAMES = (Column("label", "Contrast", Kind.TEXT), shared.TERM)
_UNLISTED_SS = replace(shared.SS, listed=False)  # with it, most labels would fold the table
_ERROR = Column("error", "Error", Kind.TEXT)
_ERROR_DF_AT = 6  # in a row of a joint test

Asked = Sequence[tuple[MeansContrast, FormulaFit]]  # each with the fit that has its errors


def contrast_tables(asked: Asked, response: str) -> Iterator[Table]:
    name = verbatim(response)
    if singles := [(c, fit) for c, fit in asked if len(c.functions) == 1]:
        rows = [_single_row(contrast, fit) for contrast, fit in singles]
        (estimate, se, *rest), df = shared.ESTIMATE_COLUMNS, df_column(rows, 4)
        columns, notes = [*_NAMES, estimate, se, df, *rest, _UNLISTED_SS, _ERROR], _notes(singles)
        if df is shared.FRACTIONAL_DF and singles[0][1].uses_residual_df:
            notes.append("Where two errors count, the degrees of freedom are Satterthwaite's.")
        yield Table("contrasts", f"Contrasts of {name}", columns, rows, notes, response)
    if joint := [(c, fit) for c, fit in asked if len(c.functions) > 1]:
        columns = [*_NAMES, *shared.ANOVA_COLUMNS[1:], _ERROR]
        rows = [_joint_row(contrast, fit) for contrast, fit in joint]
        if joint[0][1].uses_residual_df:
            for row in rows:
                del row[_ERROR_DF_AT]
        else:
            columns.insert(_ERROR_DF_AT, error_df_column(rows, _ERROR_DF_AT))
        yield Table(
            "hypotheses", f"Joint contrasts of {name}", columns, rows, _notes(joint), response
        )


def _single_row(contrast: MeansContrast, fit: FormulaFit) -> list[Value]:
    label, term, functions = contrast.contrast.label, contrast.margin.name, contrast.functions
    named_error = term_name(contrast.contrast.error) or None
    if not all(fit.estimable(functions)):
        return [label, term, Mark.NON_ESTIMABLE, *[None] * 7, named_error]
    (value,) = fit.estimate(functions).fractions()
    ((variance, df, multiplier, errors),) = fit.covariance(functions).variances()
    estimate, se, *rest = shared.estimate_cells(value, variance, df)
    ss = value**2 / multiplier if multiplier else None if variance else Fraction(0)
    error = ", ".join(errors) or named_error
    return [label, term, estimate, se, df if variance else None, *rest, ss, error]


def _joint_row(contrast: MeansContrast, fit: FormulaFit) -> list[Value]:
    label, term = contrast.contrast.label, contrast.margin.name
    if not all(fit.estimable(contrast.functions)):
        named_error = term_name(contrast.contrast.error) or None
        return [label, term, None, Mark.NON_ESTIMABLE, *[None] * 4, named_error]
    test = contrast.joint_test(fit)
    return [label, term, *test_cells(test), test.error_name or None]


def _notes(asked: Asked) -> list[str]:
    notes = method_notes(asked[0][1])
    if not all(all(fit.estimable(contrast.functions)) for contrast, fit in asked):
        notes.append(NOT_ESTIMABLE)
    unbalanced = (c.contrast.label for c, _ in asked if any(map(sum, c.contrast.rows)))
    notes += (f"The coefficients of '{verbatim(x)}' do not add up to zero." for x in unbalanced)
    return notes
