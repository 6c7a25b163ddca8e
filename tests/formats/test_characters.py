"""Listings do not depend on the Unicode tables of the Python that makes them.

Run this file with Python 3.11, which has Unicode 14, to write the table again.
"""

import sys
import textwrap
import unicodedata
from itertools import groupby

import pytest

import batchstat
from batchstat.formats import characters
from batchstat.printer.text import width

LAO_MARK = "\u0ece"  # unassigned until Unicode 15, which made it a mark of no width


def kind(point):
    category = unicodedata.category(chr(point))
    if category == "Cn":
        return characters.UNASSIGNED
    if category in ("Mn", "Me", "Cf"):
        return "0"
    return "2" if unicodedata.east_asian_width(chr(point)) in "WF" else "1"


def table():
    runs = (f"{next(run):X}:{own}" for own, run in groupby(range(sys.maxunicode + 1), kind))
    return textwrap.fill(" ".join(runs), 100) + "\n"


@pytest.mark.skipif(unicodedata.unidata_version != "14.0.0", reason="it needs Unicode 14")
def test_the_table_is_that_of_unicode_14():
    assert characters.TABLE.read_text("ascii") == table()


def test_widths():
    texts = ["é", "e\u0301", "大", "\uff21", "\u200d", "ປ" + LAO_MARK, "\u2630", "\U0010ffff"]
    assert list(map(width, texts)) == [1, 1, 2, 2, 0, 3, 1, 2]


def test_a_label_with_a_later_character_is_laid_out_as_on_python_3_11():
    def listing(label):
        table = f"g,y\n{label},1\n{label},2\nb,4\nb,7"
        return batchstat.run(f"$EXEC LSQRS DATA=*\nMODEL y = g\n$DATA\n{table}\n").listing

    assert listing("ປ" + LAO_MARK).replace(LAO_MARK, "大") == listing("ປ大")


def test_later_characters_are_neither_composed_nor_folded(monkeypatch):
    # Unicode 16 composes these two Todhri letters with a dot, and gives the ram's horn a capital.
    def as_in_16(form, text, normalise=unicodedata.normalize):
        return normalise(form, text).replace("\U000105d2\u0307", "\U000105c9")

    monkeypatch.setattr(unicodedata, "normalize", as_in_16)
    assert characters.normalised("NFC", "e\u0301 \U000105d2\u0307") == "é \U000105d2\u0307"
    assert characters.folded("\ua7cbÉß") == "\ua7cbéss"


if __name__ == "__main__":
    characters.TABLE.write_text(table(), "ascii", newline="\n")
