"""The REPCON card, which says what a replicate confounds. It is held to what the blocks do."""

from __future__ import annotations

import re
from collections.abc import Iterator

from batchstat.diagnostics import InputError, counted, listed
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.log import CardLog
from batchstat.formats.text import one_line
from batchstat.jobs.confound.cards.param import digits_of_level
from batchstat.jobs.confound.confounding import Confounding
from batchstat.report import verbatim
from batchstat.stats.designs.geometry import EffectVector, Geometry

INVALID = "CARD IS INVALIDLY PUNCHED"

_IN_WORDS = re.compile(r"\s*REPCON\b[\s,]*([^\s,]*)", re.IGNORECASE)
_MARKS = ("000?", "000{", "000&")
_FIRST_COLUMN = 6
_MOST_SHOWN = 40


def is_repcon(card: Card) -> bool:
    return card.text[2:6] in _MARKS or bool(_IN_WORDS.match(card.text))


def repcon_replicate(card: Card) -> tuple[int, int, int]:
    """The replicate's number, and the start and end of its columns."""
    words = _IN_WORDS.match(card.content)
    start, end = words.span(1) if words else (0, 2)
    text = card.text[start:end].strip()
    if not re.fullmatch("[0-9]{1,9}", text):
        raise card.error(
            f"{INVALID}: the replicate on this REPCON card is '{one_line(text)}'",
            "Punch its number in columns 1-2, or straight after the word REPCON.",
            start,
            end,
        )
    return int(text), start, end


def check_repcon(card: Card, replicate: int, confounding: Confounding, log: CardLog) -> None:
    geometry, true = confounding.geometry, confounding.effects_in(replicate)
    words = _IN_WORDS.match(card.content)
    names = [geometry.name(effect) for effect in true]
    width = digits_of_level(geometry.levels)
    strings = "".join(f"{power:0{width}d}" for effect in true for power in effect)
    right = " ".join(["REPCON", str(replicate + 1), *names])
    right = right if words else f"{replicate + 1:02d}{_MARKS[0]}{strings}"
    hint = f"If the data cards are right, punch it as {right}"
    if len(true) > _MOST_SHOWN:
        hint = "List each of them once, or correct the data cards."
    if geometry.parts > 1:
        hint = f"The blocks fit only the pseudo-factors {listed(geometry.names)}. {hint}"

    claimed = []
    start = words.end() if words else _FIRST_COLUMN
    fields = _words(card, start) if words else _strings(card, geometry, len(true))
    for first, end in fields:
        exponents = _exponents(card.text[first:end], geometry)
        if exponents is None:
            shown = one_line(card.text[first:end])
            text = f"{INVALID}: '{shown}' in columns {first + 1}-{end} is not an effect"
            fact = f"The blocks confound {listed(names, _MOST_SHOWN) or 'nothing'}."
            raise card.error(text, f"{fact} {hint}", first, end)
        claimed.append(geometry.normalised(exponents))
        meaning = f"replicate {replicate + 1} confounds {verbatim(geometry.name(claimed[-1]))}"
        log.note(card.place(first, end), "EFFECT", card.text[first:end], meaning)
    if sorted(claimed) != sorted(true):
        raise _disagreement(card, start, [geometry.name(e) for e in claimed], names, hint)


def _disagreement(
    card: Card, start: int, claimed: list[str], names: list[str], hint: str
) -> InputError:
    said, true = (listed(effects, _MOST_SHOWN) or "nothing" for effects in (claimed, names))
    if len(claimed) != len(names):
        hint = f"The card must list {counted(len(names), 'effect')}. {hint}"
    text = f"REPCON CARD DISAGREES WITH THE BLOCKS: it lists {said}, but they confound {true}"
    return card.error(text, hint, start, max(start + 1, len(card.content)))


def _words(card: Card, start: int) -> Iterator[tuple[int, int]]:
    return (word.span() for word in re.compile(r"[^\s,]+").finditer(card.content, start))


def _strings(card: Card, geometry: Geometry, due: int) -> Iterator[tuple[int, int]]:
    """Exponent strings run on to the first blank. A remark may follow those that are due."""
    length = len(geometry.names) * digits_of_level(geometry.levels)
    last = _FIRST_COLUMN + due * length
    for start in range(_FIRST_COLUMN, len(card.text), length):
        text = card.text[start : start + length]
        if not text.strip() or (start >= last and (start >= 72 or not text.isdecimal())):
            return
        yield start, start + length


def _exponents(text: str, geometry: Geometry) -> EffectVector | None:
    """The effect written as exponents such as 120, or as a name such as AB2 or AB^2."""
    width, names = digits_of_level(geometry.levels), geometry.names
    if re.fullmatch(f"[0-9]{{{width * len(names)}}}", text):
        exponents = [int(text[at : at + width]) for at in range(0, len(text), width)]
    else:
        part = rf"({'|'.join(names)})(?:(?:\^|\*\*)?([0-9]{{1,2}}))?[:*]?"
        text = text.upper().replace("\u00b2", "2").replace("\u00b3", "3")
        parts = re.findall(part, text)
        powers = {name: int(power or 1) for name, power in parts}
        if re.sub(part, "", text) or len(powers) < len(parts):
            return None
        exponents = [powers.get(name, 0) for name in names]
    return tuple(exponents) if 0 < max(exponents) < geometry.levels else None
