"""Putting labels in time order, if they are dates, times of day or lengths of time."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from fractions import Fraction
from functools import cache
from itertools import accumulate
from typing import NamedTuple

DATE_ORDERS = frozenset({"DMY", "MDY", "YMD"})
DATES_HINT = "Add DATES=DMY or DATES=MDY on $EXEC, or write the dates like 2021-03-01."
DAY = 86_400  # seconds

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_SECONDS = {
    "s sec second": 1,
    "min minute": 60,
    "h hr hour": 3600,
    "d day": DAY,
    "w wk week": 7 * DAY,
    "mo month": 2_629_800,
    "y yr year": 31_557_600,
}
_UNITS = {word: seconds for words, seconds in _SECONDS.items() for word in words.split()}
_LEAP_YEAR = 2000  # stands in where a date has no year

_OPENING = "|".join(
    [r"-?\d|q\d|noon|mon|tue|wed|thu|fri|sat|sun", *(month[:3] for month in _MONTHS)]
)
# A stop parts hours from minutes only before am or pm.
_MINUTES = r"(?::|\.(?=[0-5]\d ?[ap]\.?m))(?P<m>\d\d)"
_CLOCK = rf"(?P<h>\d{{1,6}})(?:{_MINUTES}(?::(?P<s>\d\d(?:\.\d{{1,9}})?))?|(?= ?[ap]))"
_HALF = r"(?: ?(?P<half>[ap])\.?m\.?)?"
# Hours from UTC. Some of these names have other meanings, so they serve only to order levels.
_ZONE_NAMES = {
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
}
_OFFSET = (
    r"(?:utc|gmt)?(?P<zone>[-+]\d\d|(?<=[ct])[-+]\d):?(?P<minutes>\d\d)?"
    r"(?:\[[\w/+-]+\]| \(?[a-z]{3,4}\)?)?"  # as in +01:00[Europe/Paris] and +0100 CET
)
_ZONE = rf"(?: ?(?P<zoned>z|utc|gmt|{_OFFSET}|{'|'.join(_ZONE_NAMES)}))?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DD, _NAME, _YY = (
    r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?",
    r"(?P<n>[a-z]{3,9})\.?",
    r"(?P<y>(?:\d\d){1,2})",
)
_YEAR = r"(?P<y>(?:1[89]|2[01])\d\d)"
# Each form says whether it could hardly be anything but a date.
# `a` and `b` are a day and a month in either order.
_FORMS = (
    (True, rf"{_YEAR}([-/.])(?P<m>\d\d?)\2(?P<d>\d\d?)"),
    (True, rf"(?P<a>\d\d?)([-/.]) ?(?P<b>\d\d?)\2 ?{_YEAR}"),
    # With hyphens or stops and no zeros, 1-2-10 is likelier a plot's code than a date.
    (True, r"(?P<a>\d\d?)/(?P<b>\d\d?)/(?P<y>\d\d)"),
    (True, r"(?P<a>\d\d)([-.])(?P<b>\d\d)\2(?P<y>\d\d)"),
    (True, rf"{_DD}[-/ ]?{_NAME},?[-/ ]?{_YY}"),
    (True, rf"{_NAME}[-/ ]{_DD},?[-/ ]{_YY}"),
    (True, rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DD}"),
    (True, rf"{_NAME},?[-/ ]?{_YEAR}"),
    (True, rf"{_NAME} ?'(?P<y>\d\d)"),
    (True, rf"{_NAME}-(?P<either>\d\d)"),  # a day under MDY, and otherwise a year
    (True, rf"{_YEAR}[-/ ]{_NAME}"),
    (False, rf"(?P<m>\d\d|\d(?=/))[-/]{_YEAR}"),
    (False, rf"q(?P<q>[1-4])[-/ ]{_YEAR}"),
    (True, rf"{_DD}[-/ ]?{_NAME}"),
    (True, rf"{_NAME}[-/ ]{_DD}"),
    (False, _NAME),
)
# These are dates only if DATES= says so.
_LOOSE_FORMS = (
    (True, r"(?P<a>\d\d?)([-.])(?P<b>\d\d?)\2(?P<y>\d\d)"),
    (True, r"(?P<a>\d\d?)[-/.](?P<b>\d\d?)\.?"),
)
_LONG_STUDY = 5 * 365 * DAY


class TimeOrder(NamedTuple):
    words: list[str]  # those that are moments, in order
    doubt: str = ""  # why the order may be wrong


class Moment(NamedTuple):
    kind: str
    seconds: Fraction | int
    is_plain: bool = True  # it could hardly be anything else
    offset: int | None = None  # of its zone from UTC, in seconds, if it has a zone
    has_clock: bool = True
    is_zone_named: bool = False


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.ASCII)


def possible_orders(word: str) -> frozenset[str]:
    """The orders of day, month and year that a word does not rule out."""
    if not _compiled(r"\d\d?[-/.] ?\d\d?[-/.] ?\d\d").match(word):
        return DATE_ORDERS
    return frozenset(order for order in DATE_ORDERS if _moment(word, order)) or DATE_ORDERS


def dated_moments(word: str, orders: Collection[str]) -> set[Moment]:
    """Each time that a date with a year could mean."""
    readings = ["YMD"] if word[:4].isdecimal() else orders
    moments = (_moment(word, order, len(orders) == 1) for order in readings)
    return {m for m in moments if m and m.kind == "date" and not m.is_zone_named}


def is_iso_date(text: str) -> bool:
    """Whether it starts like 2021-03-01, and is a date that exists."""
    return bool(_compiled(r"\d{4}-\d\d-\d\d").match(text) and dated_moments(text, DATE_ORDERS))


def time_order(words: Sequence[str], orders: Collection[str]) -> TimeOrder:
    """`orders` are those in which the column's dates may be written."""
    # If most of the sorted words are moments, then so is one of a few that are evenly spread.
    sample = words[:: len(words) // 16 + 1] if len(words) > 1 else ()
    if not any(_compiled(_OPENING).match(word.lower()) for word in sample):
        return TimeOrder([])
    is_stated = len(orders) == 1
    by_order = {order: _moments(words, order, is_stated) for order in sorted(DATE_ORDERS)}
    fullest = max(map(len, by_order.values()))
    if not fullest:
        return TimeOrder([], "they may or may not be dates" if _may_be_days(words) else "")
    allowed = {
        order: by_order[order] for order in sorted(orders) if len(by_order[order]) == fullest
    }
    if not allowed:
        return TimeOrder([], "its dates cannot all be read in one order of day and month")
    readings = [allowed[order] for order in _likely(allowed)]
    ordered = [sorted(moments, key=moments.__getitem__) for moments in readings]
    if any(sequence != ordered[0] for sequence in ordered):
        return TimeOrder([], "day and month could be either way round")
    return TimeOrder(ordered[0])


def _may_be_days(words: Sequence[str]) -> bool:
    """Whether labels such as 25/1 and 2/2 would run in another order as days of the year."""
    matches = [_compiled(r"(\d\d?)(?:/|\.(?=\d+\.))(\d\d?)\.?").fullmatch(word) for word in words]
    pairs = [(int(match[1]), int(match[2])) for match in matches if match]
    days = _moments(words, "DMY", True) if len(pairs) == len(words) else {}
    if len(days) < len(words) or sorted(days, key=days.__getitem__) == list(words):
        return False
    # The numbers of a block and a plot each run from 1.
    are_codes = all(max(numbers) == len(set(numbers)) for numbers in zip(*pairs, strict=True))
    are_fractions = all(a < b and b in (2, 3, 4, 8) for a, b in pairs)
    return not (are_codes or are_fractions)


def _likely(readings: Mapping[str, Mapping[str, Fraction | int]]) -> list[str]:
    """Those possible orders of day, month and year that are likely enough to ask about."""
    orders, words = list(readings), list(next(iter(readings.values())))
    pairs = [_compiled(r"([a-z]+)\.?-(\d\d)").fullmatch(word.lower()) for word in words]
    if all(pairs) and "MDY" in orders and orders[1:]:
        # In Mar-21, years would follow one another, and seldom be so early or repeat a month.
        months, numbers = {p[1] for p in pairs if p}, {int(p[2]) for p in pairs if p}
        if max(numbers) - min(numbers) >= len(numbers):
            return ["MDY"]
        is_doubtful = min(numbers) < 10 and len(months) < len(words)
        return [order for order in orders if is_doubtful or order != "MDY"]
    if "YMD" in orders and orders[1:] and "-" not in words[0]:
        spans = [max(moments.values()) - min(moments.values()) for moments in readings.values()]
        return ["YMD"] if spans[-1] < _LONG_STUDY < min(spans[:-1]) else orders[:-1]
    return orders


def _moments(words: Sequence[str], order: str, is_stated: bool) -> dict[str, Fraction | int]:
    """Those words that are moments, if enough are and all of one kind, each in seconds."""
    moments = {word: moment for word in words if (moment := _moment(word, order, is_stated))}
    are_plain = 2 * len(moments) > len(words) and all(m.is_plain for m in moments.values())
    if len({moment.kind for moment in moments.values()}) != 1:
        return {}
    is_enough = len(moments) == len(words) or are_plain
    return _timeline(moments) if is_enough else {}


def _timeline(moments: Mapping[str, Moment]) -> dict[str, Fraction | int]:
    """Each moment in seconds. Among times with a zone, a bare date is midnight on their clock.

    That is how a typed midnight is labelled. It comes just before the first time that follows it
    on the clock, whatever the offset is by then.
    """
    seconds = {word: moment.seconds for word, moment in moments.items()}
    zoned = sorted(
        (m.seconds + m.offset, m.seconds) for m in moments.values() if m.offset is not None
    )
    if not zoned:
        return seconds
    clocks = [clock for clock, _ in zoned]
    earliest = list(accumulate((instant for _, instant in reversed(zoned)), min))[::-1]
    latest = max(instant for _, instant in zoned)
    for word, moment in moments.items():
        if moment.has_clock:
            continue
        if (following := bisect_left(clocks, moment.seconds)) < len(clocks):
            # Within a nanosecond of that time, and in order with any other bare dates.
            wait = clocks[following] - moment.seconds
            seconds[word] = earliest[following] - Fraction(wait) / (wait + 1) / 10**9
        else:
            seconds[word] = latest + moment.seconds - clocks[-1]
    return seconds


def _moment(word: str, order: str, is_stated: bool = False) -> Moment | None:
    text = word.lower()
    if len(text) > 60 or not _compiled(_OPENING).match(text):
        return None
    if _compiled(r"\d+[A-Z]").fullmatch(word):  # a code, such as 1D and 1W for dry and wet
        return None
    if _compiled(r"[\d.]+ ?[ap]M").fullmatch(word):  # attomolar and picomolar
        return None
    return _length(text) or _dated(text, order, is_stated)


def _month(name: str) -> int:
    return next((n for n, month in enumerate(_MONTHS, 1) if month.startswith(name)), 0)


def _clock(match: re.Match[str]) -> Fraction:
    hours = int(match["h"])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"] == "p")
    return 3600 * hours + 60 * int(match["m"] or 0) + Fraction(match["s"] or 0)


def _offset(match: re.Match[str]) -> int | None:
    if hours := match["zone"]:
        return 3600 * int(hours) + 60 * int(hours[0] + (match["minutes"] or "0"))
    return 3600 * _ZONE_NAMES.get(match["zoned"], 0) if match["zoned"] else None


def _length(text: str) -> Moment | None:
    """A length of time, or a time of day."""
    if text in ("noon", "12 noon"):
        return Moment("length", DAY // 2)
    # 08:00-12:00 is a span, and not a time with a zone.
    zoned = rf"(?!\d+:\d\d ?-){_CLOCK}{_HALF}{_ZONE}"
    if (match := _compiled(zoned).fullmatch(text)) and match["m"] and match["zoned"]:
        return Moment("clock", _clock(match) - (_offset(match) or 0), is_plain=False)
    if match := _compiled(rf"(?:(?P<days>-?\d{{1,9}}) days?,? )?{_CLOCK}{_HALF}").fullmatch(text):
        if match["half"] and int(match["h"]) > 23:
            return None
        is_plain = bool(match["days"] or match["half"] or match["s"])
        return Moment("length", DAY * int(match["days"] or 0) + _clock(match), is_plain)
    part = r"(\d{1,9}(?:\.\d{1,9})?) ?([a-z]+?)s?\b\.?,? ?"
    if not _compiled(f"(?:{part}){{1,4}}").fullmatch(text):
        return None
    parts = _compiled(part).findall(text)
    if not all(unit in _UNITS for _, unit in parts):
        return None
    seconds = sum(Fraction(count) * _UNITS[unit] for count, unit in parts)
    return Moment("length", seconds, " " in text or len(parts[0][1]) > 1)


def _dated(text: str, order: str, is_stated: bool) -> Moment | None:
    pattern = rf"{_WEEKDAY}(?P<date>.+?)(?:(?:t|,? | at ){_CLOCK}{_HALF}{_ZONE})?"
    whole = _compiled(pattern).fullmatch(text)
    if whole is None:
        return None
    has_clock, offset = bool(whole["h"]), _offset(whole)
    seconds = _clock(whole) - (offset or 0) if has_clock else 0
    for is_plain, form in (*_FORMS, *_LOOSE_FORMS) if is_stated else _FORMS:
        if (match := _compiled(form).fullmatch(whole["date"])) and (day := _day(match, order)):
            has_year = "y" in match.groupdict() or (
                "either" in match.groupdict() and order != "MDY"
            )
            kind, is_named = "date" if has_year else "day", whole["zoned"] in _ZONE_NAMES
            return Moment(kind, day * DAY + seconds, is_plain, offset, has_clock, is_named)
    return None


def _day(match: re.Match[str], order: str) -> int | None:
    parts = match.groupdict()
    if "either" in parts:
        parts["d" if order == "MDY" else "y"] = parts["either"]
    if "a" in parts:
        numbers = [parts[name] for name in "aby" if name in parts]
        if order == "YMD" and len(numbers[-1]) > 2:
            return None
        parts = dict(
            zip(
                order.lower() if numbers[2:] else order.lower().replace("y", ""),
                numbers,
                strict=True,
            )
        )
    month = _month(parts["n"]) if "n" in parts else int(parts.get("m") or 3 * int(parts["q"]))
    year = int(parts.get("y", _LEAP_YEAR))
    if year < 100:
        year += 2000 if year < 50 else 1900
    try:
        return date(year, month, int(parts.get("d", 1))).toordinal()
    except ValueError:
        return None
