"""The random numbers of plans. docs/methods.md defines them, so they may never change."""

from __future__ import annotations

from collections.abc import Iterable
from hashlib import sha256
from itertools import count
from typing import TypeVar

T = TypeVar("T")

# Searches draw from this seed, so that a user's seed moves the randomisation and not the design.
SEARCH_SEED = "search"
_RANGE = 2**64


class Generator:
    """A stream of random numbers from SHA-256 in counter mode."""

    def __init__(self, seed: int | str) -> None:
        self._seed = seed
        self._counter = count()

    def below(self, bound: int) -> int:
        """Uniform from 0 to bound - 1, by rejection of the last, incomplete cycle."""
        while True:
            digest = sha256(f"{self._seed}:{next(self._counter)}".encode()).digest()
            word = int.from_bytes(digest[:8], "big")
            if word < _RANGE - _RANGE % bound:
                return word % bound

    def shuffled(self, items: Iterable[T]) -> list[T]:
        """The Fisher-Yates shuffle, from the last place down."""
        order = list(items)
        for place in range(len(order) - 1, 0, -1):
            other = self.below(place + 1)
            order[place], order[other] = order[other], order[place]
        return order
