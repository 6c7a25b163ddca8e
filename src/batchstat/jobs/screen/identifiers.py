"""The number that names a cell: 204413 is level 2 of factor 4 with level 4 of factor 13."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat.jobs.screen.candidates import Candidate
from batchstat.numerics.sums.crossings import Combination


class Identifiers:
    """Numbers the cells, with three digits a way, or more beyond 9 levels or 99 factors."""

    def __init__(self, candidates: Sequence[Candidate]) -> None:
        self._candidates = candidates
        self.factor_room: int = 10 ** max(2, len(str(candidates[-1].number)))
        self._way_room: int = self.factor_room * 10 ** len(str(max(map(len, candidates))))

    def of(self, members: Combination, gaps: bool = False) -> list[int]:
        """The identifier of each cell, in order. With `gaps`, a missing level counts as 0."""
        identifiers = [0]
        for candidate in (self._candidates[factor] for factor in members):
            levels = [*candidate.level_numbers, *([0] if gaps and candidate.has_gaps else [])]
            parts = [level * self.factor_room + candidate.number for level in levels]
            identifiers = [front * self._way_room + last for front in identifiers for last in parts]
        return identifiers
