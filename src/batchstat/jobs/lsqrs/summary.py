"""What a brief listing shows of a fit: findings, strata as a textbook has them, large residuals."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from msgspec.structs import replace

from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.jobs.lsqrs.findings import findings
from batchstat.report import Table, Value, Wording, verbatim
from batchstat.reporting.findings.outliers import outlier_tables
from batchstat.reporting.findings.terms import findings_table
from batchstat.reporting.tables import shared
from batchstat.stats.models.fit import FormulaFit

_PLOTS, _INDENT = Wording("Plots"), "  "


def opening_tables(analysis: Analysis, fit: FormulaFit, anova: Table) -> Iterator[Table]:
    if claims := findings(analysis, fit):
        yield findings_table(fit.name, claims)
    if fit.strata:
        yield _nested(anova)


def outliers_of(analysis: Analysis, fit: FormulaFit) -> Iterator[Table]:
    factors, weight = list(analysis.factors.values()), analysis.design.weight
    return outlier_tables(
        analysis.table, fit.predict, fit.name, fit.residual, factors, weight, fit.leverages
    )


def _nested(anova: Table) -> Table:
    """The analysis of variance with each stratum as a heading, over its terms and its error."""
    names = [column.name for column in anova.columns]
    lines = [dict(zip(names, row, strict=True)) for row in anova.rows]
    nested: list[dict[str, Value]] = []
    for stratum, group in groupby(lines, lambda line: line["stratum"]):
        members, is_plots = list(group), isinstance(stratum, Wording)
        heading = _PLOTS if is_plots else stratum
        if stratum is None:
            nested += members
        elif [line["source"] for line in members] == [shared.RESIDUAL]:
            cv = members[0]["cv"] if is_plots else None
            nested.append(members[0] | {"source": heading, "cv": cv})
        else:
            nested.append({"source": heading})
            nested += [line | {"source": _indented(line["source"])} for line in members]
    errors = [(line["stratum"], line["df"]) for line in lines if line["source"] == shared.RESIDUAL]
    is_error_df_listed = all(
        line["error_df"] is None or (line["stratum"], line["error_df"]) in errors for line in lines
    )
    columns = [
        replace(column, heading="C.V., %")
        if column.name == "cv"
        else replace(column, detail=is_error_df_listed and column.name == "error_df")
        for column in anova.columns
        if column.name != "stratum"
    ]
    rows = [[line.get(column.name) for column in columns] for line in nested]
    return replace(anova, columns=columns, rows=rows, detail=False)


def _indented(source: Value) -> Wording:
    return Wording(_INDENT + ("Error" if source is shared.RESIDUAL else verbatim(source)))
