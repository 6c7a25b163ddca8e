"""Which effects stand out, in sentences and at the head of their table."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.findings import findings_table, is_significant, is_tested, with_p
from batchstat.jobs.pool10.effect_tables import effects_table
from batchstat.jobs.pool10.effects import Effects
from batchstat.numerics.exact import Root
from batchstat.report import Table, verbatim

_MOST_NAMED = 8
_FEWEST_LISTED, _RUNNERS_UP = 15, 5
_NOT_JUDGED = "NOT JUDGED"


def effect_error(effects: Effects) -> Root | Fraction | None:
    """The least standard error of a coefficient: from the error, or else Lenth's."""
    error = effects.error
    if error.df and error.ss:
        return Root(effects.multiplier * error.ss / error.df)
    return min((own.yardstick.pse for own in effects.strata if own.yardstick), default=None)


def leading_effects(effects: Effects) -> Table:
    """Of a long table, those that stand out and the next few."""
    table = effects_table(effects)
    verdicts = table.column("verdict")
    last = max((at for at, verdict in enumerate(verdicts, 1) if verdict), default=0)
    columns = [replace(column, detail=column.name == "t") for column in table.columns]
    leading = max(_FEWEST_LISTED, last + _RUNNERS_UP)
    error = effect_error(effects)
    yardstick = Root(4 * error.square) if isinstance(error, Root) else error and 2 * error
    return replace(table, columns=columns, leading=leading, yardstick=yardstick)


def findings(effects: Effects) -> Table:
    plan = effects.plan
    verdicts = {j: effects.verdict(own, j)[0] for own in effects.strata for j in own.columns[::-1]}
    unjudged = [j for j, verdict in verdicts.items() if verdict == _NOT_JUDGED]
    found = [j for j, verdict in verdicts.items() if verdict and j not in unjudged]

    def names(columns: list[int]) -> str:
        return listed((verbatim(plan.spelled(column)) for column in columns), _MOST_NAMED)

    sentences = []
    if crossed := [j for j in found if len(plan.terms[j]) > 1]:
        noun = "interactions {} stand" if crossed[1:] else "interaction {} stands"
        sentences.append(
            f"The {noun.format(names(crossed))} out, so one factor's effect depends on another."
        )
    if main := [j for j in found if j not in crossed]:
        noun = "effects of {} stand" if main[1:] else "effect of {} stands"
        sentences.append(f"The {'average ' * bool(crossed)}{noun.format(names(main))} out.")
    if rest := len(verdicts) - len(found) - len(unjudged):
        others = "the other term" if rest == 1 else f"any of the other {rest} terms"
        sentences.append(
            f"There is no evidence of an effect for {others if found else 'any term'}."
        )
    if unjudged:
        sentences.append(f"With no error to go by, {names(unjudged)} cannot be judged.")
    if plan.confounded:
        sentences.append(f"{names(sorted(plan.confounded))} cannot be told from blocks.")
    sentences += _aliases(effects, found)
    sentences += _curvature(effects)
    return findings_table(effects.response.name, sentences)


def _aliases(effects: Effects, found: list[int]) -> Iterator[str]:
    """Only an alias of one or two factors is likely to be the true cause."""
    plan, aliases = effects.plan, effects.plan.aliases
    if aliases is None:
        yield "In this plan, interactions can pass for main effects."
        return
    rivals = {
        column: [aliases.signed(word, aliases.terms[column]).lstrip("-") for word in own]
        for column in found
        if (own := [word for word in aliases.others[column] if len(word) <= 2])
    }
    pairs = [
        f"{verbatim(plan.spelled(column))} from {listed(map(verbatim, own), 3)}"
        for column, own in rivals.items()
    ]
    if pairs:
        yield f"This plan cannot tell {', or '.join(pairs[:_MOST_NAMED])}."


def _curvature(effects: Effects) -> Iterator[str]:
    curvature, error = effects.curvature, effects.error
    p = shared.f_test(curvature.ss, 1, error.ss, error.df)[1] if curvature else None
    if is_significant(p):
        yield with_p("The response is curved", p) + ", which no equation here can show."
    elif is_tested(p):
        yield "There is no evidence of curvature."
