"""Dates, times and durations that are stored as counts of a unit, as the text of a cell.

The text is that of Python's own types, but goes on to nanoseconds and to years of any size.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import partial

NANOSECONDS = {"D": 86_400 * 10**9, "s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}

_EPOCH = datetime(1970, 1, 1)
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
_DAY = NANOSECONDS["D"]
_CYCLE = 146_097 * _DAY  # the calendar repeats after 400 years
# From the year 2 to 9998, so that no time zone can leave the range of a datetime.
_FIRST, _LAST = ((date(year, 1, 1) - _EPOCH.date()).days * _DAY for year in (2, 9999))


def moment_text(nanoseconds: int, zone: tzinfo | None = None) -> str:
    """From the start of 1970. Midnight is the date alone."""
    cycles = 0
    if nanoseconds < _FIRST:
        cycles = (nanoseconds - _FIRST) // _CYCLE
    elif nanoseconds > _LAST:
        cycles = (nanoseconds - _LAST) // _CYCLE + 1
    seconds, fraction = divmod(nanoseconds - cycles * _CYCLE, 10**9)
    moment = _EPOCH + timedelta(seconds=seconds)
    text = str(moment.replace(tzinfo=UTC).astimezone(zone) if zone else moment)
    day, clock, offset = text[4:10], text[10:19], text[19:]
    year = int(text[:4]) + 400 * cycles
    day = f"{'-' * (year < 0)}{abs(year):04}{day}"
    if clock == " 00:00:00" and not fraction:
        return day
    return f"{day}{clock}{_decimals(fraction)}{offset}"


def clock_text(nanoseconds: int) -> str:
    """A time of day."""
    minutes, seconds = divmod(nanoseconds // 10**9, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{_decimals(nanoseconds % 10**9)}"


def duration_text(nanoseconds: int) -> str:
    days, rest = divmod(nanoseconds, _DAY)
    clock = clock_text(rest).removeprefix("0")
    return f"{days} day{'s' * (abs(days) != 1)}, {clock}" if days else clock


def interval_text(months: int, days: int, milliseconds: int) -> str:
    """A duration that may count months, which have no one length."""
    rest = days * _DAY + milliseconds * NANOSECONDS["ms"]
    if not months:
        return duration_text(rest)
    text = f"{months} month{'s' * (months != 1)}"
    return f"{text}, {duration_text(rest).removesuffix(', 0:00:00')}" if rest else text


def _decimals(nanoseconds: int) -> str:
    return f".{nanoseconds:09}".removesuffix("000") if nanoseconds else ""


def moments_in(zone: str | None) -> Callable[[int], str]:
    """`moment_text` for a zone as Arrow names it. Raises KeyError if it is not known here."""
    if not zone:
        return moment_text
    if zone.upper() in ("UTC", "Z", "ETC/UTC"):  # Windows has no zones unless tzdata is installed
        return partial(moment_text, zone=UTC)
    if match := re.fullmatch(r"([-+])(\d\d):?(\d\d)?", zone):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return partial(moment_text, zone=timezone(-offset if match[1] == "-" else offset))
    from zoneinfo import ZoneInfo

    return partial(moment_text, zone=ZoneInfo(zone))


def time_texts(counts: Iterable[int | None], unit: str, text: Callable[[int], str]) -> list[str]:
    """The text of each count of the unit, or nothing where it is missing."""
    counts, size = list(counts), NANOSECONDS[unit]
    texts = {count: "" if count is None else text(count * size) for count in set(counts)}
    return list(map(texts.__getitem__, counts))


def period_text(ordinal: int, frequency: str) -> str:
    """A pandas period as pandas prints it. One of a rare frequency stays a number."""
    unit, _, anchor = frequency.lstrip("0123456789").partition("-")
    if unit in ("Y", "A"):
        return str(1970 + ordinal)
    if unit == "Q":
        return f"{1970 + ordinal // 4}Q{ordinal % 4 + 1}"
    if unit == "M":
        return f"{1970 + ordinal // 12}-{ordinal % 12 + 1:02}"
    if unit == "W":
        last = 7 * ordinal - 4 + _WEEKDAYS.index(anchor or "SUN")
        return f"{moment_text((last - 6) * _DAY)}/{moment_text(last * _DAY)}"
    if unit == "D":
        return moment_text(ordinal * _DAY)
    if seconds := {"h": 3600, "H": 3600, "min": 60, "T": 60, "s": 1, "S": 1}.get(unit):
        days, rest = divmod(ordinal * seconds * 10**9, _DAY)
        return f"{moment_text(days * _DAY)} {clock_text(rest)[: 8 if seconds == 1 else 5]}"
    return str(ordinal)
