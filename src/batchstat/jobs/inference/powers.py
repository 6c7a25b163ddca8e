"""The tables of PRINT BOXCOX."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import Variable
from batchstat.formats.statements.script import quoted_name
from batchstat.jobs.models.box_cox import ProfilePoint, profile
from batchstat.jobs.models.fit import FormulaFit
from batchstat.numerics.exact import decimal_text, fixed
from batchstat.report import Column, Kind, Table, Value, record, verbatim

_HALF_CHI_SQUARED = Fraction("1.920729410347062979")  # half the 95% point on one degree of freedom
_TIE_PLACES, _FEW_DF = 15, 10
_USUAL_POWERS = [Fraction(twice, 2) for twice in (2, 0, 1, -2, -1, 4, -4)]
_SPELLINGS = {"1": "{}", "0": "log({})", "0.5": "sqrt({})", "-0.5": "1/sqrt({})", "-1": "1/{}"}


def box_cox_tables(fit: FormulaFit, terms: str) -> Iterator[Table]:
    response = fit.model.design.formula.responses[fit.index]
    _require_suitable(fit, response)
    points, name = profile(fit), verbatim(fit.name)
    best, plausible = _best(points)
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


def _best(points: Sequence[ProfilePoint]) -> tuple[Fraction, list[Fraction]]:
    """The best power, which in a tie is the nearest to 1, and those in its 95% range."""
    if exact := [point.power for point in points if point.log_likelihood is None]:
        return min(exact, key=lambda power: abs(power - 1)), exact
    heights = {point.power: Fraction(point.log_likelihood or Decimal(0)) for point in points}
    top = max(heights.values())
    best = min(heights, key=lambda p: (fixed(top - heights[p], _TIE_PLACES), abs(p - 1)))
    return best, [power for power, own in heights.items() if top - own <= _HALF_CHI_SQUARED]


def _require_suitable(fit: FormulaFit, response: Variable) -> None:
    design, table, name = fit.model.design, fit.model.table, response.column
    fault = None
    if response.expression or not response.is_plain:
        fault = f"BOXCOX chooses the scale, but {response} has one", "Fit the plain column."
    elif not design.formula.constant and all(term.quantities for term in design.terms):
        fault = "BOXCOX needs a model with a constant", "Take the - 1 or 0 out of MODEL."
    elif not fit.residual.df:
        fault = "BOXCOX needs a residual, and this model leaves none", "Fit fewer terms."
    elif table.rows > limits.BOXCOX_ROWS:
        fault = (
            f"BOXCOX takes up to {limits.BOXCOX_ROWS} rows, and there are {table.rows}",
            "Choose the power on a sample of the rows.",
        )
    if fault:
        raise InputError(*fault, response.place)
    text = f"BOXCOX takes powers of {name}, and this value is not positive"
    hint = (
        f"Add a constant to every value, as in LET {quoted_name(name)} = {quoted_name(name)} + 1."
    )
    table.require(name, lambda y: y > 0, text, hint)
