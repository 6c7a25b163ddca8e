"""Workbooks whose parts are not named or placed as Excel would have them."""

import datetime
import posixpath
import re
from urllib.parse import quote

import pytest
from support import cautions, solved
from workbooks import WRITERS, unzipped, xlsx, zipped

DAYS = [datetime.date(2021, 3, 12), datetime.date(2020, 12, 1)]
ROWS = [["g", "y"], ["a", 1.5], ["a", 2], ["b", 4], ["b", 7], ["b", 8]]
DECK = "$EXEC LSQRS DATA=t.dat\nMODEL y = g\nMEANS g\n"


def relocated(data, place):
    """The same package, with each part under the name that `place` gives it."""
    parts, moved = unzipped(data), {}
    for name, content in parts.items():
        if not name.endswith(".rels"):
            moved[place(name)] = content
            continue
        source = name.replace("_rels/", "").removesuffix(".rels")
        folder, file = posixpath.split(source and place(source))

        def target(match, source=source, folder=folder):
            old = posixpath.join("/", posixpath.dirname(source), match[1])[1:]
            return f'Target="{quote(posixpath.relpath("/" + place(old), "/" + folder))}"'

        listing = posixpath.join(folder, "_rels", f"{file}.rels")
        moved[listing] = re.sub(r'Target="([^"]*)"', target, content.decode())
    return zipped(moved)


def renamed(data, rename):
    return zipped({rename(name): content for name, content in unzipped(data).items()})


LAYOUTS = {
    "backslashes": lambda data: renamed(data, lambda name: name.replace("/", "\\")),
    "from the root": lambda data: renamed(data, lambda name: "/" + name),
    "capitals": lambda data: renamed(data, str.upper),
    "flat": lambda data: relocated(data, posixpath.basename),
    "numbered": lambda data: relocated(data, lambda name: name.replace("workbook.", "book22.")),
    "scattered": lambda data: relocated(
        data, lambda name: f"my data/{sum(name.encode())}/part.{name.rpartition('.')[2]}"
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", ["xlsx", "xlsb"])
def test_any_layout_gives_the_same_problem(kind, layout, folder):
    data = WRITERS[kind](ROWS, hidden=[2])
    (folder / "t.dat").write_bytes(data)
    usual = solved(DECK)
    (folder / "t.dat").write_bytes(LAYOUTS[layout](data))
    assert solved(DECK) == usual
    assert "row 3 is hidden" in cautions(DECK)[0]


def test_dates_are_known_by_styles_that_lie_elsewhere(folder):
    data = xlsx([["g", "y"], *zip(DAYS * 2, [1, 2, 4, 8], strict=True)])
    (folder / "t.dat").write_bytes(LAYOUTS["scattered"](data))
    assert solved(DECK).table("means").column("level") == ["2020-12-01", "2021-03-12"]
