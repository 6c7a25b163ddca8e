"""The release, what it printed, and where this tree may differ from it."""

import hashlib
import json
import re
from decimal import Decimal
from pathlib import Path

RELEASE = "6b5219e"
DIGESTS = Path(__file__).with_name("released.json")
QUICK = 5  # decks of each kind whose digests are kept

# Kinds of deck that a correction moves, each with the words that open its line of CHANGELOG.md.
CORRECTED = {
    "stray-comma": "One odd decimal mark",
    "missing-mark": "`MISSING=`",
    "spelled-labels": "Labels such as",
    "noisy-labels": "Levels that agree to 15 digits",
    "dates": "Dates and times",
    "subtotals": "Rows of totals",
    "implied-error": "Split plots and strips",
    "percent": "Ordinary tables that were refused",
    "tenth-digit": "P-values are rounded once",
    "alpha-near-1": "`ALPHA=` near 1",
    "tiny-p": "A p-value under 1E-300",
    "blank-exponent": "A blank for the plus of an exponent",
    "stale-reel": "Reading a reel stops",
}

_NUMBER = re.compile(r"(\d+\.?\d*(?:e[-+]\d+)?)")


def is_only_rounded_once(old, new):
    """Whether all that has moved is a tenth digit that the release rounded up twice.

    That correction touches decks of every kind, though only in their JSON, CSV and Python results.
    """
    if (old["listing"], old["status"]) != (new["listing"], new["status"]):
        return False
    before, after = (_NUMBER.split(json.dumps(side, sort_keys=True)) for side in (old, new))
    if before[::2] != after[::2]:
        return False
    pairs = zip(map(Decimal, before[1::2]), map(Decimal, after[1::2]), strict=True)
    return all(a - b in (0, Decimal(1).scaleb(b.adjusted() - 9)) for a, b in pairs)


def digest(seen):
    return hashlib.sha256(json.dumps(seen, sort_keys=True).encode()).hexdigest()[:16]


def kind_of(name):
    return name.partition(".")[0]
