"""An experiment in blocks, the same from punched cards and from statements."""

from __future__ import annotations

from msgspec import Struct, field

from batchstat.diagnostics import Place
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.log import CardLog
from batchstat.stats.inference.requests import MeansRequest


class ConfoundProblem(Struct, frozen=True):
    responses: tuple[str, ...]
    block: str
    replicate: str | None
    treatments: tuple[str, ...]  # the factors, or one column of plain names
    is_factorial: bool
    # Any of COMPONENTS, EFFECTS, MEANS, PAIRS, COMBINED and POOL.
    prints: frozenset[str]
    recover: bool = False
    means: tuple[MeansRequest, ...] = ()
    plot: bool = False
    identification: str | None = None
    repcon_cards: tuple[Card, ...] = ()  # one for each replicate, to be held to its blocks
    card_log: CardLog = field(default_factory=CardLog)  # takes what those punched cards mean
    place: Place | None = None  # where the treatments are named

    @property
    def classes(self) -> list[str]:
        return [*filter(None, [self.replicate]), self.block, *self.treatments]
