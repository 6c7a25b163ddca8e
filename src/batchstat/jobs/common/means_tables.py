"""What the tables of compared means and of their pairs have in common, in any program."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import counted
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.separation import Family
from batchstat.report import Column, Kind, Table, Value

MOST_LEVELS_LISTED = 30  # with more, pairs are listed only on PRINT PAIRS
_LETTERS = Column("letters", "LETTERS", Kind.TEXT)
# JSON and CSV join the tables of all requests, and these tell the rows of one from another's.
_KEYS = (
    Column("within_class", "", Kind.TEXT, listed=False),
    Column("method", "", Kind.TEXT, listed=False),
    Column("alpha", "", listed=False),
    Column("request", "", Kind.COUNT, listed=False),
)


class Subject(Struct, frozen=True):
    """The means that one request is about."""

    request: int  # its place among the problem's requests, from 1
    term: str
    within: str | None
    alpha: Fraction

    def __str__(self) -> str:
        return f"{self.term} WITHIN {self.within}" if self.within else self.term

    def opening_columns(self) -> list[Column]:
        within = Column("within", self.within or "", Kind.TEXT, listed=bool(self.within))
        return [shared.UNLISTED_TERM, within, shared.LEVEL]

    def means_columns(self, whole_df: bool = True) -> list[Column]:
        """Those after the opening ones and any count. `keys` gives the cells after the letters."""
        level = shared.confidence(self.alpha)
        bounds = [Column(name, f"{name.upper()} {level}") for name in ("lower", "upper")]
        df = shared.DF if whole_df else shared.FRACTIONAL_DF
        return [shared.MEAN, shared.SE, df, *bounds, _LETTERS, *_KEYS]

    def keys(self, families: Sequence[Family]) -> list[Value]:
        method = families[0].comparison.method if families else None
        return [self.within, method, self.alpha, self.request]


def letter_notes(families: Sequence[Family], pairs_listed: bool = True) -> list[str]:
    """Notes for a table of means that has letters."""
    comparison, notes = families[0].comparison, []
    if any(any(family.letters) for family in families):
        scope = " IN THE SAME GROUP" if len(families) > 1 else ""
        notes.append(f"MEANS{scope} THAT SHARE A LETTER DO NOT DIFFER: {comparison.title}.")
    untested = sum(family.untested for family in families)
    if untested and not comparison.control:
        pairs = counted(untested, "PAIR", "PAIRS")
        notes.append(
            f"{pairs} COULD NOT BE TESTED. SUCH A PAIR SHARES NO LETTER, YET MAY BE ALIKE."
        )
    if not pairs_listed:
        notes.append(f"WITH OVER {MOST_LEVELS_LISTED} LEVELS, PAIRS ARE LISTED ON PRINT PAIRS.")
    return notes


def lists_pairs(families: Sequence[Family], asked: bool) -> bool:
    """Whether the table of pairs is due. With a control it is short, and there are no letters."""
    few = all(len(family.labels) <= MOST_LEVELS_LISTED for family in families)
    return asked or few or families[0].comparison.control is not None


def pairs_table(
    subject: Subject, response: str, families: Sequence[Family], notes: Sequence[str] = ()
) -> Table:
    """The pairs of one term, for each of its families in turn."""
    term, keys = subject.term, subject.keys(families)
    rows = [[term, family.within, *row, *keys] for family in families for row in family.pair_rows()]
    whole_df = all(not isinstance(row[7], Fraction) or row[7].denominator == 1 for row in rows)
    for row in rows:
        if whole_df and isinstance(row[7], Fraction):
            row[7] = int(row[7])
    columns = [
        *subject.opening_columns(),
        Column("other", "MINUS", Kind.TEXT),
        Column("estimate", "DIFFERENCE"),
        Column("multiplier", "MULTIPLIER"),
        shared.SE,
        shared.DF if whole_df else shared.FRACTIONAL_DF,
        # A page has no room for both, and t is only the difference over its standard error.
        replace(shared.T, listed=all(row[5] is None for row in rows)),
        Column("lsd", "LEAST SIG. DIFF."),
        shared.P,
        Column("mark", "MARK", Kind.TEXT),
        *_KEYS,
    ]
    sizes = dict.fromkeys(family.size_note() for family in families if family.differing)
    differs = any(any(family.differing.values()) for family in families)
    verdict = "* MARKS A PAIR THAT DIFFERS" if differs else "NO PAIR IS FOUND TO DIFFER"
    marks = [f"{verdict}: {families[0].comparison.title}."] if sizes else []
    title = f"DIFFERENCES BETWEEN MEANS OF {response} FOR {subject}"
    return Table("pairs", title, columns, rows, [*marks, *sizes, *notes], response)
