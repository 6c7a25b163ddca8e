"""The release, what it printed, and where this tree may differ from it."""

import hashlib
import json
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
}


def digest(seen):
    return hashlib.sha256(json.dumps(seen, sort_keys=True).encode()).hexdigest()[:16]


def kind_of(name):
    return name.partition(".")[0]
