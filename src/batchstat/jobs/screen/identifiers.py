"""The number that names a cell: 204413 is level 2 of factor 4 with level 4 of factor 13."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat.jobs.screen.candidates import Candidate
from batchstat.numerics.crossings import Combination


class Identifiers:
    """Each way takes three digits, or more if there are over 9 levels or 99 factors."""

    def __init__(self, candidates: Sequence[Candidate]) -> None:
        self._candidates = candidates
        self.factor_room: int = 10 ** max(2, len(str(candidates[-1].number)))
        self._way_room: int = self.factor_room * 10 ** len(str(max(map(len, candidates))))

    def of(self, members: Combination, gaps: bool = False) -> list[int]:
        """Of a combination's cells in order. With `gaps`, rows that lack a level have level 0."""
        found = [0]
        for candidate in (self._candidates[factor] for factor in members):
            levels = [*candidate.level_numbers, *([0] if gaps and candidate.has_gaps else [])]
            own = [level * self.factor_room + candidate.number for level in levels]
            found = [front * self._way_room + last for front in found for last in own]
        return found
