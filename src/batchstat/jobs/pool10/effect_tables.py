"""The full effects with their verdicts, the margins that judge them, and a lost run."""

from __future__ import annotations

from fractions import Fraction

from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.jobs.common import tables as shared
from batchstat.jobs.pool10.effects import Effects, LostRun
from batchstat.jobs.pool10.lenth import FEWEST_EFFECTS, lenth
from batchstat.jobs.pool10.plan import TwoLevelPlan
from batchstat.report import Column, Kind, Remark, Rounding, Table, Value, Wording, record, verbatim

STRATUM = Column("stratum", "Stratum", Kind.TEXT)
ALIASES = Column("aliases", "Aliases", Kind.TEXT)


def aliases_of(plan: TwoLevelPlan, column: int) -> list[str]:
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
    found = listed(source for source, is_used in sources.items() if is_used)
    return f"{found} within blocks" if found and plan.blocks else found


def no_margin_note(count: int) -> str:
    if count < FEWEST_EFFECTS:
        return f"Lenth's method needs {FEWEST_EFFECTS} effects or more."
    return "Too many coefficients are zero for Lenth's method."


def effects_table(effects: Effects) -> Table:
    plan, error, name = effects.plan, effects.error, effects.response.name
    variance = 4 * effects.multiplier * error.ss / error.df if error.df else None
    rows: list[list[Value]] = []

    def add(column: int, stratum: str | None, variance: Fraction | None, why: str | None) -> None:
        cells = shared.estimate_cells(2 * effects.coefficients[column], variance, error.df)
        aliases = ", ".join(aliases_of(plan, column)) or None
        rows.append([plan.spelled(column), stratum, *cells, why, aliases])

    for stratum in effects.strata:
        for column in sorted(stratum.columns, key=lambda column: -effects.squares[column]):
            add(column, stratum.name, variance, effects.verdict(stratum, column)[0])
    for column in sorted(plan.confounded):
        add(column, None, None, Wording("Confounded with blocks"))
    columns = [
        shared.TERM,
        STRATUM,
        replace(shared.ESTIMATE, heading="Effect"),
        *shared.ESTIMATE_COLUMNS[1:],
    ]
    columns += [Column("verdict", "Verdict", Kind.TEXT), ALIASES]
    notes = ["An effect is the whole change from minus to plus, which is twice its coefficient."]
    if error.df:
        notes.append(
            f"Significant is at 5%, by t on {error.df} d.f. from {error_sources(effects)}."
            if error.ss
            else "The error is zero, so any effect that is not zero is called significant."
        )
    if not effects.corner_df and any(stratum.yardstick for stratum in effects.strata):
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
        yardstick = lenth([2 * effects.coefficients[column] for column in stratum.columns])
        rows.append([stratum.name, len(stratum.columns), *(yardstick or [None] * 4)])
        if yardstick is None:
            notes.append(no_margin_note(len(stratum.columns)))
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
