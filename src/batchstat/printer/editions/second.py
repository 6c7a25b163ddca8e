"""The words of edition 2, where they are new or differ from those of edition 1."""

from __future__ import annotations

from batchstat.claims.notes import SDiffersFrom1982
from batchstat.printer.editions import first
from batchstat.printer.editions.phrasebook import Phrasebook

WORDS = Phrasebook(first.WORDS)

WORDS.fixed(
    SDiffersFrom1982,
    "S is SQRT(SS/DF), as Holms (1982) defines it. His program printed SQRT(SS)/DF, which is "
    "too small. To match its listings, add LEGACY=YES to $EXEC.",
)
