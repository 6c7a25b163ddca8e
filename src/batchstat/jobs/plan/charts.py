"""A plan as a picture for the web page: the field, or the settings of each run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal, TypeVar

from batchstat.formats.numbers import number
from batchstat.jobs.plan.problem import PlanProblem, RandomisedPlan, Unit
from batchstat.report import ShadedMap, verbatim

T = TypeVar("T")

_ROW_OF_PLOTS = 10  # on the map of a plan that has no blocks
_MOST_ACROSS, _MOST_DOWN = 12, 48  # cells that have room for their text


def field_lines(plan: RandomisedPlan) -> tuple[str, dict[str, list[Unit]]]:
    """What a line of the field is, and the plots of each: a block, a whole plot or a row."""
    down = [name for name in plan.layout if name != "column"]
    lines: dict[str, list[Unit]] = {}
    for index, unit in enumerate(plan.units):
        line = ":".join(map(str, unit.position[: len(down)] or [index // _ROW_OF_PLOTS + 1]))
        lines.setdefault(line, []).append(unit)
    return ":".join(down).capitalize() or "Line", lines


def charts(problem: PlanProblem, plan: RandomisedPlan) -> Iterator[ShadedMap]:
    yield _field(problem, plan) if plan.noun == "plot" else _runs(problem, plan)


def _field(problem: PlanProblem, plan: RandomisedPlan) -> ShadedMap:
    name, lines = field_lines(plan)
    longest = max(map(len, lines.values()))
    places = [str(place + 1) for place in range(longest)]
    sides = [(name, list(lines)), ("Column" if "column" in plan.layout else "Place", places)]
    grid: Sequence[Sequence[Unit | None]] = [
        [*line, *[None] * (longest - len(line))] for line in lines.values()
    ]
    if longest > max(len(lines), _MOST_ACROSS // 2):  # a page is taller than it is wide
        sides, grid = sides[::-1], list(zip(*grid, strict=True))
    coloured = (*problem.whole_plot, *problem.factors)[0]
    at, shades = (
        problem.factors.index(coloured),
        {level: i for i, level in enumerate(coloured.levels)},
    )
    notes = [f"Each plot shows {verbatim(':'.join(problem.names))}."]
    notes += [f"Its colour follows {verbatim(coloured.name)}."] if problem.factors[1:] else []
    return _map(
        "Layout of the field",
        sides,
        [[shades[unit.treatment[at]] if unit else None for unit in line] for line in grid],
        [[":".join(unit.treatment) if unit else "" for unit in line] for line in grid],
        notes,
        "classes",
    )


def _runs(problem: PlanProblem, plan: RandomisedPlan) -> ShadedMap:
    texts = [list(unit.treatment) for unit in plan.units]
    shades = []
    for factor, used in zip(problem.factors, zip(*texts, strict=True), strict=True):
        levels = [level for level in factor.levels if level in used]
        if factor.values:  # with the centre and any axial points
            levels = sorted(set(used), key=lambda level: number(level) or 0)
        shades.append({level: at / max(1, len(levels) - 1) for at, level in enumerate(levels)})
    runs = [":".join(map(str, [*unit.position, run])) for run, unit in enumerate(plan.units, 1)]
    return _map(
        "Settings of each run, in order",
        [(":".join([*plan.layout, plan.noun]).capitalize(), runs), ("Factor", problem.names)],
        [[shade_of[level] for shade_of, level in zip(shades, line, strict=True)] for line in texts],
        texts,
        ["A deeper shade is a higher level."],
        "amounts",
    )


def _map(
    title: str,
    sides: Sequence[tuple[str, Sequence[str]]],
    shades: Sequence[Sequence[float | None]],
    texts: Sequence[Sequence[str]],
    notes: list[str],
    shading: Literal["amounts", "classes"],
) -> ShadedMap:
    (down, rows), (across, columns) = sides
    if len(rows) > _MOST_DOWN or len(columns) > _MOST_ACROSS:
        notes.append(
            f"Only the first {min(len(rows), _MOST_DOWN)} by {min(len(columns), _MOST_ACROSS)} of "
            f"{len(rows):,} by {len(columns):,} are shown. The sheet has them all."
        )
    rows, columns = rows[:_MOST_DOWN], columns[:_MOST_ACROSS]
    values, words = _corner(shades), _corner(texts)
    return ShadedMap(title, down, across, rows, columns, values, notes, shading, texts=words)


def _corner(grid: Sequence[Sequence[T]]) -> list[Sequence[T]]:
    return [line[:_MOST_ACROSS] for line in grid[:_MOST_DOWN]]
