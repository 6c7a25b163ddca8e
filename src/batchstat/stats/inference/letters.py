"""A compact letter display: two means share a letter exactly when they are alike.

With unequal standard errors the means that are alike need not be neighbours in rank, so lines
drawn under a ranking will not do. Each letter is a set of means that are all alike, and together
the sets must hold every pair that is. Sets of means are the bits of an integer.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from batchstat.numerics.arrays import IndexMatrix

_LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
_LetterGroup = tuple[int, list[int]]  # a set of means, and its members


def letter_display(count: int, alike: Sequence[tuple[int, int]] | IndexMatrix) -> list[str]:
    """The letters of means 0 to count - 1, which are taken to be in rank order."""
    first, second = np.asarray(alike, np.intp).reshape(-1, 2).T
    matrix = np.zeros((count, count), bool)
    matrix[first, second] = matrix[second, first] = True
    rows = np.packbits(matrix, axis=1, bitorder="little")
    neighbours = [int.from_bytes(row.tobytes(), "little") for row in rows]
    groups = sorted(_needed(_cover(neighbours), count))
    few = len(groups) <= len(_LETTERS)
    letters: list[list[str]] = [[] for _ in range(count)]
    for index, group in enumerate(groups):
        name = _LETTERS[index] if few else f"{_LETTERS[index % 26]}{index // 26 + 1}"
        for mean in group:
            letters[mean].append(name)
    return [("" if few else " ").join(names) for names in letters]


def _cover(neighbours: list[int]) -> list[_LetterGroup]:
    """Grow a group from each pair that has none yet, favouring other such pairs, until full."""
    groups = [(1 << mean, [mean]) for mean, others in enumerate(neighbours) if not others]
    unmet = list(neighbours)
    for mean in range(len(neighbours)):
        while unmet[mean]:
            group, members, candidates, wanted = 1 << mean, [mean], neighbours[mean], unmet[mean]
            while candidates:
                choice = candidates & wanted or candidates
                joining = (choice ^ choice - 1).bit_length() - 1  # the first of them
                group |= 1 << joining
                members.append(joining)
                candidates &= neighbours[joining]
                wanted |= unmet[joining]
            outside = (1 << len(neighbours)) - 1 ^ group
            for member in members:
                unmet[member] &= outside
            groups.append((group, members))
    return groups


def _needed(groups: list[_LetterGroup], count: int) -> list[list[int]]:
    """The members of each group that has a pair which stands in no other that is kept."""
    later = [0] * count
    met_later = []
    for group, members in reversed(groups):
        met_later.append([later[member] for member in members])
        for member in members:
            later[member] |= group
    kept, earlier = [], [0] * count
    for (group, members), met in zip(groups, reversed(met_later), strict=True):
        if any(group & ~(earlier[m] | others) for m, others in zip(members, met, strict=True)):
            kept.append(sorted(members))
            for member in members:
                earlier[member] |= group
    return kept
