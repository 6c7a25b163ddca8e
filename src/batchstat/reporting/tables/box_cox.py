"""The tables of PRINT BOXCOX."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from batchstat.formats.statements.quoting import quoted_name
from batchstat.numerics.precision.exact import decimal_text
from batchstat.report import Column, Kind, Table, Value, record, verbatim
from batchstat.stats.models.box_cox import best_powers, profile, require_suitable
from batchstat.stats.models.fit import FormulaFit

_FEW_DF = 10
_USUAL_POWERS = [Fraction(twice, 2) for twice in (2, 0, 1, -2, -1, 4, -4)]
_SPELLINGS = {"1": "{}", "0": "log({})", "0.5": "sqrt({})", "-0.5": "1/sqrt({})", "-1": "1/{}"}


def box_cox_tables(fit: FormulaFit, terms: str) -> Iterator[Table]:
    response = fit.model.design.formula.responses[fit.index]
    require_suitable(fit, response)
    points, name = profile(fit), verbatim(fit.name)
    best, plausible = best_powers(points)
    usual = [power for power in _USUAL_POWERS if power in plausible]
    offered = Fraction(1) if 1 in usual else min(usual or [best], key=lambda p: abs(p - best))
    spelling = _SPELLINGS.get(decimal_text(offered), f"{{}}^{decimal_text(offered)}")
    entries: list[tuple[Column, Value]] = [
        (Column("power", "Best power", Kind.STATISTIC), best),
        (Column("lower", "Lower 95%", Kind.STATISTIC), plausible[0]),
        (Column("upper", "Upper 95%", Kind.STATISTIC), plausible[-1]),
        (
            Column("model", "Line to try", Kind.TEXT),
            f"MODEL {spelling.format(quoted_name(response.column))} = {terms}",
        ),
    ]
    notes = [
        "Powers were tried from -2 to 2 in steps of .05. The power 0 stands for the logarithm."
    ]
    if offered == 1:
        notes.append("The range includes 1, so the response can stay as it is.")
    elif offered != best:
        notes.append(f"The line has {decimal_text(offered)}, the nearest usual power in the range.")
    if offered < 0:
        notes.append("A negative power puts the values in reverse order.")
    if points[0].power in plausible or points[-1].power in plausible:
        notes.append("The range reaches the last power that was tried, and may go on beyond it.")
    if any(point.log_likelihood is None for point in points):
        notes.append("At the best power the fit is exact, so its likelihood has no bound.")
    elif fit.residual.df < max(_FEW_DF, fit.model.table.rows / 2):
        notes.append("The range is a large-sample one, and too narrow with so few residual d.f.")
    yield record("box_cox", f"Box-Cox power for {name}", entries, notes, fit.name)

    columns = [
        Column("power", "Power", Kind.STATISTIC),
        Column("residual_ss", "Residual s.s."),
        Column("log_likelihood", "Log likelihood"),
        Column("mark", "Mark", Kind.TEXT),
    ]
    rows = [
        (*point, "BEST" if point.power == best else "*" if point.power in plausible else None)
        for point in points
    ]
    note = (
        "Each power is scaled by the geometric mean, so the sums of squares can be compared. "
        "* marks the 95% range."
    )
    title = f"Profile likelihood of the power of {name}"
    yield Table("box_cox_profile", title, columns, rows, [note], fit.name, detail=True)
