"""What the user has told the survey, and what it has to tell them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from msgspec import Struct, field

from batchstat.survey.column import SurveyColumn

# A statement, and a comment to stand above it. Either may be empty.
DeckLine = tuple[str, str]


class Told(Struct, frozen=True):
    """The names of the columns to which the user has given a role."""

    responses: Sequence[str] = ()
    treatments: Sequence[str] = ()
    blocks: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        return [*self.responses, *self.treatments, *self.blocks]


class DeckNotes(Struct):
    """What the survey gathers for a first deck: options, statements, unused columns and doubts."""

    options: list[str] = field(default_factory=list)  # for $EXEC
    preparation: list[DeckLine] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)  # what each column set aside seems to be
    stacked: set[str] = field(default_factory=set)
    doubts: list[str] = field(default_factory=list)

    def set_aside(self, columns: Iterable[SurveyColumn], reason: str) -> None:
        self.unused.update((column.name, reason) for column in columns)
