"""How edition 1 writes names and figures inside a sentence."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from batchstat.diagnostics import listed
from batchstat.numerics.precision.places import p_value_text, to_places
from batchstat.report import Claim, verbatim

MOST_NAMED = 8


def with_p(text: str, claim: Claim) -> str:
    p = claim.p
    assert p is not None
    return f"{text} (prob {p_value_text(p)})"


def percent(proportion: Fraction) -> str:
    return f"{to_places(100 * proportion, 1)}%"


def subjects(claims: Sequence[Claim]) -> str:
    """`a, b and c`, cut short if there are many."""
    return listed((verbatim(claim.subject) for claim in claims), MOST_NAMED)
