"""What a program has to say, before anything is drawn.

Programs fill these types with true values, and the printers round and lay them out. Titles,
headings, labels and notes are written in sentence case, with the user's own words marked by
`verbatim`.

A program also marks what matters, and `printer/brief.py` makes the brief listing and the top of the
web page from those marks: `detail` on a table or column, `Remark` on a note, `Rounding` on a
column, and `Summary` for what only they show. Findings are not text but `Claim`s.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import lru_cache
from typing import ClassVar, Literal, TypeAlias

from msgspec import Struct, field

from batchstat.diagnostics import Diagnostic
from batchstat.numerics.precision.exact import Root

# Control characters, which no name or level can hold.
VERBATIM_START, VERBATIM_END = "\x02", "\x03"
_VERBATIM_MARKS = re.compile(f"[{VERBATIM_START}{VERBATIM_END}]")


def verbatim(text: object) -> str:
    """Text whose letter case no printer may change."""
    return f"{VERBATIM_START}{text}{VERBATIM_END}"


@lru_cache(maxsize=4096)
def in_capitals(text: str) -> str:
    parts = _VERBATIM_MARKS.split(text)
    return "".join(part if index % 2 else part.upper() for index, part in enumerate(parts))


def as_written(text: str) -> str:
    return _VERBATIM_MARKS.sub("", text)


def own_words(text: str) -> str:
    """The text without its verbatim parts."""
    return " ".join(_VERBATIM_MARKS.split(text)[::2])


class Wording(str):
    """A cell in the program's own words. Its value is in capitals; the web page has `written`."""

    written: str

    def __new__(cls, written: str) -> Wording:
        self = super().__new__(cls, in_capitals(written))
        self.written = as_written(written)
        return self

    def __reduce__(self) -> tuple[type[Wording], tuple[str], dict[str, str]]:
        return Wording, (verbatim(self),), vars(self)


class Remark(str):
    """A note on the method, which a brief listing leaves out. Other notes bear on the figures."""

    __slots__ = ()


class Mark(Enum):
    """A word that stands in a listing where a number cannot. In JSON it is null."""

    NON_ESTIMABLE = "NON-EST"
    MISSING = "NA"
    INFINITE = "INF"  # degrees of freedom


# An int, Fraction or Root is exact. A float or Decimal rests on a probability or a quantile,
# and gets at most ten digits in any output.
Number: TypeAlias = int | Fraction | Root | float | Decimal
Value: TypeAlias = Number | str | Mark | None


class Kind(Enum):
    TEXT = "text"
    COUNT = "count"
    FIGURE = "figure"  # DIGITS significant digits
    STATISTIC = "statistic"  # three decimals, as for F and t
    PROBABILITY = "probability"  # four decimals, or <.0001
    PROPORTION = "proportion"  # four decimals

    __hash__ = object.__hash__  # Enum's own is slow enough to show in a long listing


class Rounding(Enum):
    """What settles a column's number of decimals in a brief listing."""

    OWN = "own"  # its kind, or for a figure the size and range of its own values
    ESTIMATE = "estimate"  # three digits of the table's yardstick, or of its least ERROR
    MEAN = "mean"  # the same, unless DECIMALS= is given
    ERROR = "error"  # a standard error, which is rounded as the estimates are
    SQUARE = "square"  # four digits of the least error mean square
    TENTHS = "tenths"  # as for a percentage
    DF = "df"  # tenths, unless it is whole
    FULL = "full"  # a setting or a term of an equation, which would mislead with fewer digits

    __hash__ = object.__hash__


class Column(Struct, frozen=True, cache_hash=True):
    name: str  # the stable name in JSON and CSV
    heading: str  # as the listing shows it
    kind: Kind = Kind.FIGURE
    listed: bool = True  # False for what only JSON and CSV need, such as what the title says
    rounding: Rounding = Rounding.OWN
    detail: bool = False  # a brief listing leaves it out, unless PRINT names its table
    wraps: bool = False  # for a last column of text: it takes more lines before the table folds


class Verdict(Enum):
    """What a claim comes to, for a script that does not read its sentence."""

    EFFECT = "effect"
    POSSIBLE = "possible"  # it passes its own test, but not once the search for it is allowed for
    NONE_SHOWN = "none_shown"
    NOT_JUDGED = "not_judged"
    OPTIMUM = "optimum"
    OUTLIER = "outlier"
    REMARK = "remark"


class Claim(Struct, frozen=True):
    """Something that a program has to say, as data: a subject, a verdict and true figures.

    Each kind of claim is a subclass in `claims`, and `printer/editions` has its words.
    """

    since: ClassVar[int] = 1  # the first edition that says it

    @property
    def subject(self) -> str:
        """A term, terms joined by ` + `, `MODEL`, `OPTIMUM`, or a row as in `ROW 12`."""
        return "MODEL"

    @property
    def verdict(self) -> Verdict:
        return Verdict.REMARK

    @property
    def p(self) -> float | None:
        """The p-value that the verdict rests on, if there is one."""
        return None

    @property
    def is_about_method(self) -> bool:
        """Whether its sentence is a `Remark`, which a brief listing leaves out."""
        return False


class Table(Struct):
    """Rows of values. Its layout changes the way it is drawn, never its JSON or CSV.

    A `record` has one row, drawn downwards, and a `line` has one, drawn as a sentence. In a
    `grid`, the first two columns name a row and a column, and each further column is drawn as a
    two-way table. `prose` has only notes and claims as its text. In `cards`, a row is a number
    and a card's text, which keeps its columns; such rows are only ever read in order.

    JSON and CSV join a problem's tables that have the same name and response. Such tables must
    have the same columns, and among them some that tell their rows apart.
    """

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    notes: Sequence[str] = ()
    response: str | None = None
    layout: Literal["rows", "record", "line", "grid", "prose", "cards"] = "rows"
    # These three are for a brief listing. PRINT with the table's name overrules the first two.
    detail: bool = False  # it is left out
    leading: int | None = None  # only so many rows are shown
    yardstick: Number | None = None  # the least difference that matters, as a standard error
    claims: Sequence[Claim] = ()  # the printer words them, and puts them after the notes

    def column(self, name: str) -> list[Value]:
        index = [column.name for column in self.columns].index(name)
        return [row[index] for row in self.rows]


def detail(table: Table, is_detail: bool = True) -> Table:
    table.detail = is_detail
    return table


def record(
    name: str,
    title: str,
    entries: Sequence[tuple[Column, Value]],
    notes: Sequence[str] = (),
    response: str | None = None,
) -> Table:
    """A table of single figures. The listing leaves out those that are None."""
    columns, row = zip(*entries, strict=True)
    return Table(name, title, columns, [row], notes, response, "record")


class Series(Struct):
    label: str
    x: Sequence[float]
    y: Sequence[float]
    # In a printer plot, bars are points with their limits, and guides and bands are left out.
    style: Literal["points", "joined", "curve", "bars", "guide", "band"] = "points"
    limits: Sequence[tuple[float, float]] = ()  # a lower and an upper y for each point
    names: Sequence[str] = ()  # a name for each point, empty where it needs none


class Plot(Struct):
    """Coordinates must be the same doubles on every machine: float() of an exact value is."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    x_levels: Sequence[str] = ()  # for a class: x is then 0, 1, ... in this order
    zero_line: bool = False
    notes: Sequence[str] = ()
    # Only charts heed the rest.
    panels: bool = False  # each series has levels of its own, named label=level
    scale: str = ""  # a problem's plots that name the same scale get the same `y_span`
    y_span: Sequence[float] = ()  # heights that the axis must reach


class ShadedMap(Struct):
    title: str
    row_label: str
    column_label: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: Sequence[Sequence[float | None]]
    notes: Sequence[str] = ()
    # Only charts heed the rest.
    shading: Literal["amounts", "signed", "classes"] = "amounts"
    counts: Sequence[Sequence[int]] = ()  # the rows of data behind each value
    texts: Sequence[Sequence[str]] = ()  # shown in place of the values


class Contours(Struct):
    title: str
    x_label: str
    y_label: str
    x: Sequence[float]  # rising, as y is
    y: Sequence[float]
    values: Sequence[Sequence[float]]  # a row for each y
    marks: Sequence[Series]  # the runs, and then any stationary point
    notes: Sequence[str] = ()


Picture: TypeAlias = Plot | ShadedMap | Contours
Drawable: TypeAlias = Table | Picture


class Charts(Struct, frozen=True):
    """Pictures for the web page alone. They are made only if a page is wanted."""

    make: Callable[[], Iterable[Picture]]


class Summary(Struct, frozen=True):
    """Tables for a brief listing and the web page alone. They are made only if one is wanted."""

    make: Callable[[], Iterable[Table]]


Section: TypeAlias = Drawable | Charts | Summary


NEWEST_EDITION = 2


class PageSetup(Struct, frozen=True, cache_hash=True):
    digits: int = 8
    width: int = 132
    lines: int = 60
    date: str = ""
    brief: bool = False
    decimals: int | None = None  # of means, where the rounding is brief
    edition: int = 1


class Report(Struct):
    """One problem's results, with its place in the job stream."""

    job: str
    step: int
    program: str
    setup: PageSetup
    title: str = ""
    by: Mapping[str, str] = field(default_factory=dict)
    sections: Sequence[Section] = ()
    messages: Sequence[Diagnostic] = ()
    first_card: int = 1  # the serial of the problem's first card
    cautions: Sequence[Diagnostic] = ()
    printed: frozenset[str] = frozenset()  # the names of tables that PRINT brings back
    serial: int = 1  # its place among the problems of its step
    echo: Sequence[Table] = ()  # its cards, and what they were taken to mean, if they are asked for
    is_punched: bool = False  # it came from punched cards, and so has no statements

    @property
    def rejected(self) -> bool:
        return any(message.severity == "error" for message in self.messages)

    @property
    def status(self) -> Literal["ok", "rejected"]:
        return "rejected" if self.rejected else "ok"

    @property
    def tables(self) -> list[Table]:
        return [section for section in self.sections if isinstance(section, Table)]
