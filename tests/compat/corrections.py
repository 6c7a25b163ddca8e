"""The ways in which a correction may move what a release gave.

Each has `line`, some words of its line in CHANGELOG.md. Its `forgive` takes a case's name and what
the release and this tree gave, and returns the two without the differences that it explains.
"""

import json
import re
from decimal import Decimal
from typing import NamedTuple

_NUMBER = re.compile(r"(\d+\.?\d*(?:e[-+]\d+)?)")
_LATER_PAGE = re.compile(r"\fBATCHSTAT .* PAGE +(?!1\n)\d+\n")
_MESSAGE = re.compile(r"^ (ERROR|WARNING): .*\n(?: {5}.*\n)*", re.MULTILINE)


class Moved(NamedTuple):
    """Anything may move in these kinds or cases, such as "dates lsqrs.12 example.stacked"."""

    line: str
    cases: str

    def covers(self, name):
        return any(f"{name}.".startswith(f"{word}.") for word in self.cases.split())

    def forgive(self, name, old, new):
        return (old, old) if self.covers(name) and "traceback" not in new else (old, new)


class Reworded(NamedTuple):
    """An error or warning that had these words, in it or in its hint, may now have any others."""

    line: str
    was: str

    def forgive(self, _, old, new):
        if not old.get("messages") or len(old["messages"]) != len(new.get("messages", ())):
            return old, new
        pairs = enumerate(zip(old["messages"], new["messages"], strict=True))
        places = {at for at, (before, after) in pairs if self.was in before and before != after}
        return (_without(places, old), _without(places, new)) if places else (old, new)


class Added(NamedTuple):
    """This sentence may have been added to any hint, or as a note. Only words are then compared."""

    line: str
    sentence: str

    def forgive(self, _, old, new):
        sentence = re.compile(re.escape(_words(self.sentence)), re.IGNORECASE)
        parts = [part for part in old.keys() & new.keys() if sentence.search(_words(new[part]))]
        rest = {part: sentence.sub("", _words(new[part])) for part in parts}
        return old | {part: new[part] for part in parts if rest[part] == _words(old[part])}, new


class TenthDigit(NamedTuple):
    """A figure of ten digits may be one less in its last, in any case's JSON, CSV and Python."""

    line: str

    def forgive(self, _, old, new):
        parts = old.keys() & new.keys() & {"json", "csv", "Result.problems"}
        return old | {p: new[p] for p in parts if _is_rounded_down(old[p], new[p])}, new


def unexplained(name, old, new, corrections):
    """The parts that differ for no listed reason, and the corrections that explained any."""
    used = []
    for correction in corrections:
        if old != new and (forgiven := correction.forgive(name, old, new)) != (old, new):
            old, new = forgiven
            used.append(correction)
    parts = {part: (old.get(part, ""), new.get(part, "")) for part in new | old}
    return {part: sides for part, sides in parts.items() if sides[0] != sides[1]}, used


def _words(part):
    """Without the page heads, blanks, quotes and commas that depend on what stands beside them."""
    return "".join(
        word + " " for word in re.findall(r"[^\s,'\"()\[\]]+", _LATER_PAGE.sub("", str(part)))
    )


def _is_rounded_down(old, new):
    before, after = _NUMBER.split(old), _NUMBER.split(new)
    if before[::2] != after[::2]:
        return False
    pairs = zip(map(Decimal, before[1::2]), map(Decimal, after[1::2]), strict=True)
    return all(
        a == b or (a - b == Decimal(1).scaleb(b.adjusted() - 9) and len(a.as_tuple().digits) <= 10)
        for a, b in pairs
    )


def _without(places, seen):
    """With no text in the messages at these places. Their length moves the page breaks too."""
    seen = seen | {"messages": ["" if n in places else m for n, m in enumerate(seen["messages"])]}
    for part in seen.keys() & {"listing", "Result.listing"}:
        lines = _LATER_PAGE.sub("", seen[part]).split("\n")
        listing = "".join(line + "\n" for line in lines if line)
        for at, message in reversed(list(enumerate(_MESSAGE.finditer(listing)))):
            if at in places:
                listing = f"{listing[: message.start()]} {message[1]}: \n{listing[message.end() :]}"
        seen[part] = listing
    if "json" in seen:
        pieces = re.split(r'(?<="text": )("(?:[^"\\]|\\.)*")', seen["json"])
        pieces[1::2] = (json.dumps("") if n in places else t for n, t in enumerate(pieces[1::2]))
        seen["json"] = "".join(pieces)
    return seen
