"""What `make compat` last accepted for one case of each kind, so that `make test` needs no history.

To save time, each is run either on the command line or from Python.
"""

import hashlib
import json
import zlib
from pathlib import Path

from compat import decks

DIGESTS = Path(__file__).with_name("released.json")
FACTS = Path(__file__).with_name("interface.txt")

# What `new` writes is free to change. The rest are slow, and go much the way of another kind.
NOT_QUICK = {
    "first-deck",
    *("pandas-frame", "polars-frame", "many-pairs", "wide-lsqrs", "implied-error", "moved-parts"),
    *("plan-randomised", "plan-stripplot", "plan-behnken", "plan-latin", "stacked-jobs"),
    *("pair-near-tie", "seven-centres", "stacked-pool10", "plan-lattice", "plan-splitplot"),
}


def quick_names():
    return decks.names(1, [kind for kind in decks.KINDS if kind not in NOT_QUICK])


def is_from_python(name):
    kind = decks.kind_of(name)
    if kind in ("dict-frame", "cautioned"):
        return True
    needs_commands = decks.KINDS[kind].sequel or kind in ("archive-reel", "listing-on-tape")
    return not needs_commands and zlib.crc32(kind.encode()) % 2 == 0


def digest(name, seen):
    parts = {
        part: value
        for part, value in seen.items()
        if part.startswith(("Result.", "messages")) == is_from_python(name)
    }
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def read_digests():
    return json.loads(DIGESTS.read_bytes())
