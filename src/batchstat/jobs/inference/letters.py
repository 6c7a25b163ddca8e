"""A compact letter display: two means share a letter exactly when they are alike.

With unequal standard errors the means that are alike need not be neighbours in rank, so lines
drawn under a ranking will not do. Each letter is a set of means that are all alike, and together
the sets must hold every pair that is. Sets of means are the bits of an integer.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from string import ascii_letters, ascii_lowercase


def letter_display(count: int, alike: Iterable[tuple[int, int]]) -> list[str]:
    """The letters of means 0 to count - 1, which are taken to be in rank order."""
    neighbours = [0] * count
    for first, second in alike:
        neighbours[first] |= 1 << second
        neighbours[second] |= 1 << first
    groups = sorted(list(_members(group)) for group in _needed(_cover(neighbours), count))
    few = len(groups) <= len(ascii_letters)
    letters: list[list[str]] = [[] for _ in range(count)]
    for index, group in enumerate(groups):
        name = ascii_letters[index] if few else f"{ascii_lowercase[index % 26]}{index // 26 + 1}"
        for mean in group:
            letters[mean].append(name)
    return [("" if few else " ").join(names) for names in letters]


def _members(group: int) -> Iterator[int]:
    while group:
        yield _first(group)
        group &= group - 1


def _first(group: int) -> int:
    return (group & -group).bit_length() - 1


def _cover(neighbours: list[int]) -> list[int]:
    """Grow a group from each pair that has none yet, favouring other such pairs, until full."""
    groups = [1 << mean for mean, others in enumerate(neighbours) if not others]
    unmet = list(neighbours)
    for mean in range(len(neighbours)):
        while unmet[mean]:
            group, candidates, wanted = 1 << mean, neighbours[mean], unmet[mean]
            while candidates:
                joining = _first(candidates & wanted or candidates)
                group |= 1 << joining
                candidates &= neighbours[joining]
                wanted |= unmet[joining]
            for member in _members(group):
                unmet[member] &= ~group
            groups.append(group)
    return groups


def _needed(groups: list[int], count: int) -> list[int]:
    """Leave out each group whose pairs all stand in others."""
    later = [0] * count
    met_later = []
    for group in reversed(groups):
        met_later.append([later[member] for member in _members(group)])
        for member in _members(group):
            later[member] |= group
    kept, earlier = [], [0] * count
    for group, met in zip(groups, reversed(met_later), strict=True):
        members = list(_members(group))
        if any(group & ~(earlier[m] | others) for m, others in zip(members, met, strict=True)):
            kept.append(group)
            for member in members:
                earlier[member] |= group
    return kept
