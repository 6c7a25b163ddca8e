"""The words of edition 2."""

from __future__ import annotations

from batchstat.report import Claim

_SENTENCES = {
    "s_differs_from_1982": (
        "S is SQRT(SS/DF), as Holms (1982) defines it. His program printed SQRT(SS)/DF, which is "
        "too small. To match its listings, add LEGACY=YES to $EXEC."
    ),
}


def sentence(claim: Claim) -> str:
    return _SENTENCES[claim.kind]
