"""Comparing the dates of a column with one that a statement gives."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from typing import NamedTuple

from batchstat.formats.tables.cells.dates import DAY, Moment, dated_moments


class DateVerdict(NamedTuple):
    answers: set[bool]  # one for each way to read the word as a date
    turns_on_zone: bool  # whether the time on its own clock would give another answer


class DateTest:
    def __init__(
        self,
        limit: str,
        holds: Callable[[int], bool],
        orders: Collection[str],
        column_words: Callable[[], Iterable[str]],
    ) -> None:
        """`holds` takes the sign of a date less the limit. `orders` are of day, month and year."""
        (self._limit,) = dated_moments(limit, orders)
        self._holds, self._orders, self._column_words = holds, orders, column_words
        self._offsets: dict[Fraction | int, int] = {}

    def verdict(self, word: str) -> DateVerdict:
        moments = dated_moments(word, self._orders)
        answers = {self._answer(self._instant(moment)) for moment in moments}
        if self._limit.offset is not None or not any(moment.offset for moment in moments):
            return DateVerdict(answers, False)
        local = {self._answer(moment.seconds + (moment.offset or 0)) for moment in moments}
        return DateVerdict(answers, local != answers)

    def _answer(self, seconds: Fraction | int) -> bool:
        """Whether a moment passes the test. A limit with no time stands for its whole day."""
        gap = seconds - self._limit.seconds - (0 if self._limit.has_clock else seconds % DAY)
        return self._holds((gap > 0) - (gap < 0))

    def _instant(self, moment: Moment) -> Fraction | int:
        """Against a limit with a zone, a bare date is midnight on the clock of its column."""
        is_near = -DAY < moment.seconds - self._limit.seconds < DAY  # or no offset could matter
        if moment.has_clock or self._limit.offset is None or not is_near:
            return moment.seconds
        if moment.seconds not in self._offsets:
            self._offsets[moment.seconds] = self._offset_at(moment.seconds)
        return moment.seconds - self._offsets[moment.seconds]

    def _offset_at(self, midnight: Fraction | int) -> int:
        """The offset from UTC of the column's nearest time with a zone, or 0 if it has none."""
        nearness = (
            (abs(moment.seconds + moment.offset - midnight), moment.offset)
            for word in self._column_words()
            for moment in dated_moments(word, self._orders)
            if moment.offset is not None
        )
        return min(nearness, default=(0, 0))[1]
