"""An edition's words for each kind of claim, and the way from claims to sentences."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, TypeAlias, TypeVar

from msgspec import Struct

from batchstat.report import Claim, Remark

C = TypeVar("C", bound=Claim)
# Takes neighbouring claims of one kind, and then all the claims of their table.
Joint: TypeAlias = Callable[[Sequence[C], Sequence[Claim]], str]


class Sentence(Struct, frozen=True):
    text: str
    claims: Sequence[Claim]  # those that it puts into words
    offers_statement: bool


class _Phrase(Struct, frozen=True):
    word: Joint[Any]
    is_joint: bool
    offers_statement: bool


class Phrasebook:
    """It starts with the words of the phrasebooks that it is given. New words replace those.

    Words that tell the reader to use a statement are entered with `offers_statement`, since a
    reader who has punched cards must then be told how to get statements.
    """

    def __init__(self, *earlier: Phrasebook) -> None:
        self._entries: dict[type[Claim], _Phrase] = {}
        for phrasebook in earlier:
            self._entries |= phrasebook._entries

    def __contains__(self, kind: type[Claim]) -> bool:
        return kind in self._entries

    def fixed(self, kind: type[Claim], text: str, offers_statement: bool = False) -> None:
        """Enters a sentence that has no names or figures."""
        self.each(kind, offers_statement)(lambda _: text)

    def each(
        self, kind: type[C], offers_statement: bool = False
    ) -> Callable[[Callable[[C], str]], None]:
        """Decorates a function that gives one claim a sentence of its own."""

        def enter(word: Callable[[C], str]) -> None:
            self._entries[kind] = _Phrase(lambda run, _: word(run[0]), False, offers_statement)

        return enter

    def jointly(self, kind: type[C], offers_statement: bool = False) -> Callable[[Joint[C]], None]:
        """Decorates a function that gives neighbouring claims of one kind a single sentence."""

        def enter(word: Joint[C]) -> None:
            self._entries[kind] = _Phrase(word, True, offers_statement)

        return enter

    def sentences(self, claims: Sequence[Claim]) -> list[Sentence]:
        sentences = []
        for kind, neighbours in groupby(claims, type):
            entry = self._entries[kind]
            for run in [list(neighbours)] if entry.is_joint else ([c] for c in neighbours):
                text = entry.word(run, claims)
                text = Remark(text) if run[0].is_about_method else text
                sentences.append(Sentence(text, run, entry.offers_statement))
        return sentences
