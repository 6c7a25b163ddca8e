"""Random expressions and decks, held to a plain working row by row."""

import operator
import random
from fractions import Fraction

import mpmath
import pytest
from support import command, csv_text, inline, rounded, solved

import batchstat
from batchstat.numerics.precision.exact import decimal_text
from batchstat.tape.reel import ReelReader
from batchstat.tape.tables import TableReader


class OutsideError(Exception):
    pass


def divided(a, b):
    if not b:
        raise OutsideError
    exact = Fraction(a) / b
    return exact if 10**2000 % exact.denominator == 0 else Fraction(rounded(exact, 18))


def by_mpmath(name, inside):
    def function(x):
        if not inside(x):
            raise OutsideError
        with mpmath.workdps(300):
            value = getattr(mpmath, name)(mpmath.mpf(x.numerator) / x.denominator)
            return Fraction(rounded(Fraction(str(value)), 18))

    return function


FORMS = {
    "({} + {})": operator.add,
    "({} - {})": operator.sub,
    "({} * {})": operator.mul,
    "({} / {})": divided,
    "(-{})": operator.neg,
    "({})^2": lambda x: x * x,
    "({})^-1": lambda x: divided(1, x),
    "abs({})": abs,
    "min({}, {})": min,
    "max({}, {}, {})": max,
    "sqrt({})": by_mpmath("sqrt", lambda x: x >= 0),
    "log(abs({}))": lambda x: by_mpmath("log", bool)(abs(x)),
    "log10({})": by_mpmath("log10", lambda x: x > 0),
    "exp(min(max({}, -9), 9))": lambda x: by_mpmath("exp", lambda _: 1)(min(max(x, -9), 9)),
    "asin({} * 0.01)": lambda x: by_mpmath("asin", lambda x: abs(x) <= 1)(x / 100),
}
RELATIONS = {"<": operator.lt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne}


def strict(form, function, parts):
    def value(row):
        values = [own(row) for _, own in parts]
        return None if None in values else Fraction(function(*values))

    return form.format(*(text for text, _ in parts)), value


def random_test(rng, depth):
    kind = rng.randrange(6 if depth > 0 else 3)
    if kind < 2:
        sign = rng.choice(list(RELATIONS))
        parts = [random_number(rng, depth - 1) for _ in range(2)]
        return strict(f"{{}} {sign} {{}}", RELATIONS[sign], parts)
    if kind == 2:
        text, value = random_number(rng, depth - 1)
        return f"missing({text})", lambda row: Fraction(value(row) is None)
    if kind == 3:
        return strict("NOT ({})", operator.not_, [random_test(rng, depth - 1)])
    sides, settles = [random_test(rng, depth - 1) for _ in range(2)], kind - 4

    def joined(row):
        values = [outcome(own, row) for _, own in sides]
        if settles in values:
            return Fraction(settles)
        if OutsideError in values:
            raise OutsideError
        return None if None in values else Fraction(1 - settles)

    return f"({sides[0][0]} {['AND', 'OR'][settles]} {sides[1][0]})", joined


def random_number(rng, depth):
    if depth <= 0 or rng.random() < 0.15:
        name = rng.choice("abc")
        return name, operator.itemgetter(name)
    if rng.random() < 0.2:
        test, yes = random_test(rng, depth - 1), random_number(rng, depth - 1)
        no = rng.choice(["2", "0.125", "-3E-2"])
        return (
            f"if({test[0]}, {yes[0]}, {no})",
            lambda row: {None: lambda _: None, 1: yes[1], 0: lambda _: Fraction(no)}[test[1](row)](
                row
            ),
        )
    form = rng.choice(list(FORMS))
    return strict(
        form, FORMS[form], [random_number(rng, depth - 1) for _ in range(form.count("{}"))]
    )


def outcome(value, row):
    try:
        return value(row)
    except OutsideError:
        return OutsideError


def cell(value):
    return (
        "NA"
        if value is None
        else value
        if isinstance(value, str)
        else decimal_text(Fraction(value))
    )


@pytest.mark.parametrize("seed", range(6))
def test_expressions_equal_a_plain_working(seed, folder, any_blocks):
    rng = random.Random(seed)
    for _ in range(12):
        rows = [
            {
                "a": Fraction(rng.randint(-3, 9)),
                "b": Fraction(rng.randint(1, 9999), 100) if rng.random() < 0.8 else None,
                "c": Fraction(rng.randint(-(10**17), 10**18), 10 ** rng.randint(16, 22)),
            }
            for _ in range(14)
        ]
        text, value = random_number(rng, 3)
        deck = f"$EXEC MLREG DATA=t.csv\nLET z = {text}\nMODEL a = 1\nSAVE TAPE=1\n"
        found = [outcome(value, row) for row in rows]
        if OutsideError in found:
            (folder / "t.csv").write_text(csv_text("abc", [map(cell, r.values()) for r in rows]))
            (message,) = batchstat.run(deck).problems[0].messages
            assert f"TABLE LINE {found.index(OutsideError) + 2}," in message.text, text
        rows = [row for row, own in zip(rows, found, strict=True) if own is not OutsideError]
        if len(rows) > 1:
            (folder / "t.csv").write_text(csv_text("abc", [map(cell, r.values()) for r in rows]))
            solved(f"$TAPE 1 FILE=z.tap\n{deck}")
            with (folder / "z.tap").open("rb") as file:
                blocks = TableReader.first_on(ReelReader.of_file(file, "")).blocks()
                assert [x for b in blocks for x in b["z"].values()] == list(map(value, rows)), text


STATEMENTS = """FILL site
WHERE NOT site IN ('s0') AND (missing(t1) OR t1 <> 5)
STACK t1..t3 INTO=y CLASS=time
LET y = y / area
WHERE y > 0.2
AVERAGE y area PER=site,plot,time
"""
MODEL = "MODEL log(y + 1) = site + time + area\nWEIGHT count\nMEANS time COMPARE=LSD\n"


def wide_and_prepared(seed, count):
    rng, wide, groups, site = random.Random(seed), [], {}, None
    for index in range(count):
        label = f"s{index // 7 % 4}" if index % 7 == 0 else None
        site, plot, area = label or site, rng.randrange(4), Fraction(rng.randint(10, 99), 10)
        times = [None if rng.random() < 0.1 else Fraction(rng.randrange(20), 2) for _ in range(3)]
        wide.append([label or "", plot, *map(cell, [area, *times])])
        for time, y in enumerate(times if site != "s0" and times[0] != 5 else (), 1):
            if y is not None and divided(y, area) > Fraction(1, 5):
                groups.setdefault((site, plot, f"t{time}"), []).append((divided(y, area), area))
    long = [
        [*key, *(cell(divided(sum(x), len(own))) for x in zip(*own, strict=True)), len(own)]
        for key, own in groups.items()
    ]
    return (
        csv_text(["site", "plot", "area", "t1", "t2", "t3"], wide),
        csv_text(["site", "plot", "time", "y", "area", "count"], long),
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_deck_gives_the_figures_of_the_table_prepared_beforehand(seed, folder, any_blocks):
    wide, long = wide_and_prepared(seed, 60)
    (folder / "wide.csv").write_text(wide)
    ours = solved(f"$EXEC LSQRS DATA=wide.csv\n{STATEMENTS}{MODEL}PRINT FITTED")
    theirs = solved(inline("LSQRS", f"{MODEL}PRINT FITTED", long))
    assert [table.rows for table in ours.tables[1:]] == [table.rows for table in theirs.tables]


def test_workers_and_spilling_change_no_byte(folder):
    (folder / "wide.csv").write_text(wide_and_prepared(0, 3000)[0])
    lazy = STATEMENTS.rpartition("AVERAGE")[0]
    (folder / "a.deck").write_text(
        f"$EXEC LSQRS DATA=wide.csv\n{STATEMENTS}{MODEL}"
        f"$EXEC MLREG DATA=wide.csv\n{lazy}MODEL 1/(y - 1) = area\nBY site\n"
        f"$EXEC MLREG DATA=wide.csv\n{lazy}MODEL sqrt(y * 2) = area\nBY site\n"
    )
    alone = command("run", "a.deck")
    spread = command("run", "a.deck", "--jobs", "2", "--spill-after", "0")
    assert b"7 PROBLEMS, 3 REJECTED" in alone.stdout
    assert (spread.stdout, spread.stderr) == (alone.stdout, alone.stderr)
