"""The cards on which CURVLN punches orthonormal polynomials, and from which NOVAN reads them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat.formats.cards.layout import Field, Layout, ListLayout
from batchstat.numerics.exact import Root, significant

GREATEST_ORDER = 9
PUNCHED_DIGITS = 8

ORDER_CARD = Layout("order card", (Field("ORDER", "I1", "the tensor's number of levels"),))
VECTOR_CARDS = ListLayout("vector cards", "(5X,5E15.7)", 5, "each vector starts on a new card")


def tensor_cards(vectors: Sequence[Sequence[Root]]) -> Iterator[str]:
    """The vectors' cards, after an order card if they make a whole tensor."""
    if len(vectors) == len(vectors[0]) <= GREATEST_ORDER:
        yield str(len(vectors))
    first, per_card = VECTOR_CARDS.slots[0], VECTOR_CARDS.per_card
    for vector in vectors:
        for start in range(0, len(vector), per_card):
            fields = (
                _punched(value).rjust(first.width) for value in vector[start : start + per_card]
            )
            yield " " * first.start + "".join(fields)


def _punched(value: Root) -> str:
    rounded = significant(value, PUNCHED_DIGITS)
    mantissa = f"{rounded:.{PUNCHED_DIGITS - 1}E}".partition("E")[0]
    return f"{mantissa}E{rounded.adjusted() if rounded else 0:+03d}"
