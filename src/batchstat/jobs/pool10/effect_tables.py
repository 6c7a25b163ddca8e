"""The tables that owe nothing to a strategy: effects, their margins, curvature and a lost run."""

from __future__ import annotations

from fractions import Fraction

from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.jobs.pool10.effects import Effects, LostRun
from batchstat.jobs.pool10.lenth import FEWEST_EFFECTS, lenth_margins
from batchstat.jobs.pool10.plan import TwoLevelPlan
from batchstat.report import (
    Column,
    Kind,
    Mark,
    Remark,
    Rounding,
    Table,
    Value,
    Wording,
    record,
    verbatim,
)
from batchstat.reporting.tables import shared
from batchstat.stats.models.f_tests import f_test

STRATUM = Column("stratum", "Stratum", Kind.TEXT)
COEFFICIENT = Column("estimate", "Coefficient")
ERROR_DF = Column("error_df", "Error d.f.", Kind.COUNT)
_ALIASES = Column("aliases", "Aliases", Kind.TEXT)


def term_of(plan: TwoLevelPlan, column: int) -> str:
    return plan.spelled(column) if column else shared.CONSTANT


def _aliases_of(plan: TwoLevelPlan, column: int) -> list[str]:
    if (aliases := plan.aliases) is None:
        return []
    return [aliases.signed(word, aliases.terms[column]) for word in aliases.others[column]]


def error_sources(effects: Effects) -> str:
    """What the starting error is made of."""
    plan = effects.plan
    sources = {
        "the replicates": effects.corner_df and plan.replicates > 1,
        "the spare columns": plan.aliases is None
        and effects.corner_df
        and len(plan.corners) > plan.replicates * len(plan.terms),
        "the centre points": effects.start.df > effects.corner_df,
    }
    named = listed(source for source, is_used in sources.items() if is_used)
    return f"{named} within blocks" if named and plan.blocks else named


def _no_margin_note(count: int) -> str:
    if count < FEWEST_EFFECTS:
        return f"Lenth's method needs {FEWEST_EFFECTS} effects or more."
    return "Too many coefficients are zero for Lenth's method."


def effects_table(effects: Effects) -> Table:
    plan, error, name = effects.plan, effects.error, effects.response.name
    variance = 4 * effects.multiplier * error.ss / error.df if error.df else None
    rows: list[list[Value]] = []

    def add(column: int, stratum: str | None, variance: Fraction | None, why: str | None) -> None:
        cells = shared.estimate_cells(2 * effects.coefficients[column], variance, error.df)
        aliases = ", ".join(_aliases_of(plan, column)) or None
        rows.append([plan.spelled(column), stratum, *cells, why, aliases])

    for stratum in effects.strata:
        for column in sorted(stratum.columns, key=lambda column: -effects.squares[column]):
            add(column, stratum.name, variance, effects.verdicts.get(column))
    for column in sorted(plan.confounded):
        add(column, None, None, Wording("Confounded with blocks"))
    columns = [
        shared.TERM,
        STRATUM,
        replace(shared.ESTIMATE, heading="Effect"),
        *shared.ESTIMATE_COLUMNS[1:],
    ]
    columns += [Column("verdict", "Verdict", Kind.TEXT), _ALIASES]
    notes = ["An effect is the whole change from minus to plus, which is twice its coefficient."]
    if error.df:
        notes.append(
            f"Significant is at 5%, by t on {error.df} d.f. from {error_sources(effects)}."
            if error.ss
            else "The error is zero, so any effect that is not zero is called significant."
        )
    if not effects.corner_df and any(stratum.lenth for stratum in effects.strata):
        notes.append("ME is Lenth's margin for one effect, and SME his margin for all at once.")
    return Table("effects", f"Effects on {verbatim(name)}", columns, rows, notes, name)


def margins_table(effects: Effects) -> Table:
    columns = [
        STRATUM,
        Column("n", "Effects", Kind.COUNT),
        Column("pse", "Pseudo std. error", rounding=Rounding.ERROR),
        shared.FRACTIONAL_DF,
        Column("me", "Margin (ME)", rounding=Rounding.ESTIMATE),
        Column("sme", "Simultaneous (SME)", rounding=Rounding.ESTIMATE),
    ]
    rows: list[list[Value]] = []
    notes: list[str] = [Remark("These are for full effects, at 95%.")]
    for stratum in effects.strata:
        lenth = lenth_margins([2 * effects.coefficients[column] for column in stratum.columns])
        rows.append([stratum.name, len(stratum.columns), *(lenth or [None] * 4)])
        if lenth is None:
            notes.append(_no_margin_note(len(stratum.columns)))
    name = effects.response.name
    title = f"Lenth's margins for the effects on {verbatim(name)}"
    return Table("margins", title, columns, rows, list(dict.fromkeys(notes)), name)


def lost_run_table(effects: Effects, lost: LostRun) -> Table:
    plan, name = effects.plan, effects.response.name
    entries: list[tuple[Column, Value]] = [
        (Column("run", "Run", Kind.TEXT), plan.points.described(plan.points.corners[lost.row])),
        (shared.ESTIMATE, effects.values[lost.row]),
        (Column("term", "Contrast taken as zero", Kind.TEXT), plan.spelled(lost.column)),
    ]
    notes = [
        "That contrast is left out. If it is not in fact zero, every effect is off by as much.",
        "The effects are now correlated and have twice the variance, so each mean square is "
        "halved. Lenth's margins and the chain of tests are approximate.",
    ]
    return record("lost_run", f"Lost run of {verbatim(name)}", entries, notes, name)


def coefficients_table(effects: Effects) -> Table:
    plan, aliases = effects.plan, effects.plan.aliases
    columns = [shared.TERM, Column("position", "Yates", Kind.COUNT), COEFFICIENT, shared.MS]
    columns += [Column("beyond", "Beyond", Kind.TEXT), _ALIASES]
    beyond = {
        j: stratum.beyond(effects.coefficients[j])
        for stratum in effects.strata
        for j in stratum.columns
    }
    rows: list[list[Value]] = []
    for column, value in enumerate(effects.coefficients):
        if effects.lost and column == effects.lost.column:
            continue
        size, position = (effects.squares.get(column), beyond.get(column)), column + 1
        term = term_of(plan, column), position if aliases else None
        others = [*(["BLOCKS"] if column in plan.confounded else []), *_aliases_of(plan, column)]
        rows.append([*term, value, *size, ", ".join(others) or None])
    notes = ["A coefficient is half the change from minus to plus."]
    if any(row[4] for row in rows):
        notes.append(
            "Beyond marks those that exceed Lenth's margin (ME), or both his margins (SME)."
        )
    if aliases and aliases.generators:
        notes.append("Each coefficient estimates the sum of its term and its signed aliases.")
    if plan.confounded:
        notes.append("Terms that are aliased with blocks are not pooled, judged or kept.")
    if aliases and not aliases.is_listed_in_full:
        notes.append("Aliases of three or more factors are not listed.")
    name = effects.response.name
    title = f"All coefficients for {verbatim(name)}"
    return Table("coefficients", title, columns, rows, notes, name)


def starting_error_table(effects: Effects, legacy: bool) -> Table:
    columns = [
        STRATUM,
        Column("start_df", "Starting d.f.", Kind.COUNT),
        Column("start_sd", "Starting S"),
        Column("pse", "Lenth's pseudo standard error"),
        Column("pse_df", "Its d.f.", Kind.STATISTIC),
        Column("me", "Margin of error (ME)"),
        Column("sme", "Simultaneous margin (SME)"),
    ]
    start = effects.start.df, effects.start.deviation(legacy)
    rows: list[list[Value]] = [
        [stratum.name, *start, *(stratum.lenth or [None] * 4)] for stratum in effects.strata
    ]
    notes = [f"The starting S comes from {error_sources(effects)}."] if effects.start.df else []
    notes += ["LEGACY=YES: S is SQRT(SS)/DF."] if legacy else []
    notes += dict.fromkeys(
        "The margins are at 95%, for one coefficient and for all at once."
        if stratum.lenth
        else _no_margin_note(len(stratum.columns))
        for stratum in effects.strata
    )
    name = effects.response.name
    title = f"Error of {verbatim(name)} before pooling"
    return Table("summary", title, columns, rows, notes, name, "rows" if rows[1:] else "record")


def curvature_table(effects: Effects) -> Table:
    plan, error, curvature = effects.plan, effects.error, effects.curvature
    columns = [Column("estimate", "Centre - corners"), shared.SS, shared.F]
    columns += [ERROR_DF, shared.P]
    row: list[Value] = [Mark.NON_ESTIMABLE, None, None, error.df, None]
    notes = ["The centre points have blocks of their own, so curvature is confounded with blocks."]
    if curvature:
        f, p = f_test(curvature.ss, 1, error.ss, error.df)
        row = [curvature.estimate, curvature.ss, f, error.df, p]
        notes = [
            f"{_why_untested(effects)}, so there is no error to test against."
            if f is None
            else "A small probability means that the response bends, which no equation here can "
            "show."
        ]
        if plan.blocks:
            notes.append("Centre points are compared with the corners of their own block.")
        if plan.points.categorical:
            notes.append("This is the mean over the levels of the factors that have no centre.")
    name = effects.response.name
    return Table("curvature", f"Curvature of {verbatim(name)}", columns, [row], notes, name)


def _why_untested(effects: Effects) -> str:
    if effects.plan.whole_plot:
        return "The rows do not say which centre points share a whole plot"
    if effects.error.df:
        is_plain = not (effects.corner_df or effects.plan.blocks or effects.plan.points.categorical)
        return "The centre points are identical" if is_plain else "The residual is zero"
    return (
        "No centre point is repeated" if effects.plan.centres[1:] else "There is one centre point"
    )
