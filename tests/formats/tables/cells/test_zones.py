"""Times with a zone, as levels."""

import random
from datetime import UTC, datetime, timedelta, timezone

import pytest
from support import cautions, inline, rejection, solved

import batchstat
from batchstat.formats.tables.cells.dates import DATE_ORDERS
from batchstat.formats.tables.levels import natural_order
from batchstat.formats.tables.sources.typed_values import text_of


def in_order(labels):
    return natural_order(set(labels), DATE_ORDERS) == (labels, "")


@pytest.mark.parametrize("hours", [-5, 0, 5.5, 13])
def test_a_typed_midnight_keeps_its_place(hours):
    start = datetime(2021, 3, 1, 22, tzinfo=timezone(timedelta(hours=hours)))
    frame = {"t": [start + timedelta(hours=n // 2) for n in range(10)], "y": list(range(10))}
    deck = "$EXEC LSQRS DATA=t\nMODEL y = t\nMEANS t\n"
    (problem,) = batchstat.run(deck, tables={"t": frame}).problems
    assert problem.table("means").column("mean") == [0.5, 2.5, 4.5, 6.5, 8.5]


def test_seeded_logs_across_midnight_and_a_change_of_offset():
    chance = random.Random(29)
    for _ in range(150):
        start, before = datetime(2021, 10, 30, tzinfo=UTC), chance.randint(-11, 12)
        change, after = chance.randrange(144), before + chance.choice([-1, 1])
        step = chance.choice([1, 2, 12])
        midnights = [(-2 * offset) % 48 + 48 for offset in (before, after)]
        halves = sorted({*chance.sample(range(0, 144, step), 10), *midnights})
        times = [
            (start + timedelta(minutes=30 * half)).astimezone(
                timezone(timedelta(hours=before if half < change else after))
            )
            for half in halves
        ]
        labels = list(map(text_of, times))
        # A clock that is put back over midnight gives one label to two moments.
        assert len(set(labels)) < len(labels) or in_order(labels), labels


@pytest.mark.parametrize(
    "labels",
    [
        ["2021-10-31T02:30+02:00", "2021-10-31T02:15+01:00", "2021-10-31T01:20Z"],
        ["2021-10-31 02:30 CEST", "2021-10-31 02:15 CET", "2021-11-01 00:00 CET"],
        ["11/7/2021 1:30 AM EDT", "11/7/2021 1:15 AM EST", "11/7/2021 1:00 PM EST"],
        ["31 Oct 2021 02:30 GMT+2", "31 Oct 2021 02:15 GMT+1", "1 Nov 2021 00:15 UTC+01:00"],
        ["2021-10-31T02:30+02:00[Europe/Paris]", "2021-10-31T02:15+01:00[Europe/Paris]"],
        ["2021-10-31 02:30:00 +0200 CEST", "2021-10-31 02:15:00 +0100 CET"],
        ["00:30:00+02:00", "02:30:00+02:00", "02:15:00+01:00", "23:30:00+01:00"],
        ["08:00-12:00", "09:00-10:00"],
    ],
)
def test_spellings(labels):
    assert in_order(labels)


def test_the_name_of_a_zone_is_too_unsure_for_a_comparison():
    deck = inline("LSQRS", "WHERE t > '2021-03-01'\nMODEL y = 1", "t,y\n2021-03-02 01:00 CST,1")
    assert "needs a date" in rejection(deck)


def hourly_log(zone, test):
    """Eleven times round midnight, as a Parquet file or a frame labels them."""
    times = [datetime(2024, 3, 2, tzinfo=zone) + timedelta(hours=hour) for hour in range(-5, 6)]
    rows = "\n".join(f"{text_of(time)},{place}" for place, time in enumerate(times))
    return times, inline("LSQRS", f"WHERE {test}\nMODEL y = 1\nPRINT FITTED", f"t,y\n{rows}")


@pytest.mark.parametrize("hours", [-5, 1, 5.5, 13])
@pytest.mark.parametrize("minutes", [-30, 0, 30])
def test_midnight_is_compared_on_the_clock_of_its_column(hours, minutes):
    zone = timezone(timedelta(hours=hours))
    limit = datetime(2024, 3, 2, tzinfo=zone) + timedelta(minutes=minutes)
    for spelled in (limit, limit.astimezone(UTC)):
        times, deck = hourly_log(zone, f"t <= '{spelled}'")
        kept = [place for place, time in enumerate(times) if time <= limit]
        assert solved(deck).table("fitted").column("observed") == kept
        assert not cautions(deck)


def test_a_caution_where_utc_changes_the_answer():
    east = timezone(timedelta(hours=2))
    (said,) = cautions(hourly_log(east, "t >= '2024-03-02'")[1])
    assert "counts in UTC, which changes the answer for 2024-03-02 01:00:00+02:00" in said
    assert not cautions(hourly_log(east, "t >= '2024-03-01'")[1])
    assert not cautions(hourly_log(UTC, "t >= '2024-03-02'")[1])
