"""Grouping blocks into replicates, each of which holds every treatment once.

Where there is a choice, blocks with earlier labels go into earlier replicates.
"""

from __future__ import annotations

from collections import Counter

from batchstat.jobs.confound.plan import BlockPlan
from batchstat.stats.designs.geometry import Geometry

_SEARCH_WORK = 2_000_000


def group_cosets(plan: BlockPlan, geometry: Geometry) -> list[int] | None:
    """Each block's replicate in a regular plan, where those of one differ only by a shift."""
    copies: Counter[bytes] = Counter()
    numbers: dict[tuple[bytes, int], int] = {}
    replicates = []
    for content in plan.contents:
        shape = geometry.difference(content, content[:1])
        shape.sort()
        copies[content.tobytes()] += 1
        key = shape.tobytes(), copies[content.tobytes()]
        replicates.append(numbers.setdefault(key, len(numbers)))
    grouped = plan.grouped(replicates)
    whole = grouped.replicates * plan.treatments == plan.plots
    return replicates if whole and grouped.first_repeat(grouped.replicate) is None else None


def group_blocks(plan: BlockPlan) -> list[int] | None:
    """Each block's replicate in any plan, or None if a bounded search finds no grouping."""
    if len(set(plan.replication.tolist())) > 1 or plan.first_repeat(plan.block) is not None:
        return None
    sets = [sum(1 << treatment for treatment in content.tolist()) for content in plan.contents]
    everything = (1 << plan.treatments) - 1
    return _in_runs(sets, everything) or _searched(sets, everything)


def has_twin_blocks(plan: BlockPlan) -> bool:
    """Whether two blocks could change replicates, so that the grouping is not the only one."""
    parts = [content.tobytes() for content in plan.contents if len(content) < plan.treatments]
    return len(set(parts)) < len(parts)


def _in_runs(sets: list[int], everything: int) -> list[int] | None:
    replicates, number, held = [], 0, 0
    for treatments in sets:
        if held & treatments:
            return None
        replicates.append(number)
        held |= treatments
        if held == everything:
            number, held = number + 1, 0
    return replicates


def _searched(sets: list[int], everything: int) -> list[int] | None:
    """Fill one replicate after another, backing up from dead ends."""
    placed: dict[int, int] = {}
    # Each entry is a block to try, with the state before it: blocks placed, replicate, treatments.
    trials, work = [(0, 0, 0, 0)], 0
    while trials and work < _SEARCH_WORK:
        block, depth, number, held = trials.pop()
        while len(placed) > depth:
            placed.popitem()
        placed[block], held = number, held | sets[block]
        if len(placed) == len(sets):
            return [placed[block] for block in range(len(sets))]
        if held == everything:
            number, held = number + 1, 0
        fitting = [
            b for b, treatments in enumerate(sets) if not treatments & held and b not in placed
        ]
        once = twice = 0
        for candidate in fitting:
            once, twice = once | sets[candidate], twice | once & sets[candidate]
        work += len(sets)
        if once | held == everything:
            # A treatment that only one block can bring leaves nothing to choose.
            wanted = once & ~twice or once
            choices = [b for b in fitting if sets[b] & wanted & -wanted] if held else fitting[:1]
            trials += [(choice, depth + 1, number, held) for choice in reversed(choices)]
    return None
