"""Whether a column's points and commas set off decimals or thousands.

A cell like 0,5 is sure of its decimal mark, and one like 1,234 is ambiguous. Ambiguous cells are no
evidence for themselves, and one odd cell never changes how the others are read.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping

from msgspec import Struct, field
from msgspec.structs import replace

OTHER_MARK = {".": ",", ",": "."}
_WORDS = {".": "point", ",": "comma"}


class Sightings(Struct):
    """How many cells have each mark, and the first row that does."""

    counts: Counter[str] = field(default_factory=Counter)
    rows: dict[str, int] = field(default_factory=dict)

    def note(self, mark: str, row: int, count: int) -> None:
        self.counts[mark] += count
        self.rows[mark] = min(row, self.rows.get(mark, row))

    def add(self, later: Sightings, rows_before: int) -> None:
        for mark, row in later.rows.items():
            self.note(mark, rows_before + row, later.counts[mark])


class Marks(Struct):
    """What the spelling of a column's numbers shows about its decimal mark."""

    sure: Sightings = field(default_factory=Sightings)
    ambiguous: Sightings = field(default_factory=Sightings)
    longest: int = 0  # the most whole digits in a number that is not ambiguous
    shortest: int = 6  # the fewest digits in one that is
    places: frozenset[int] = frozenset()  # some of the counts of decimals, with the extremes
    is_padded: bool = False  # a number may end in a needless 0, or has an exponent
    is_grouped: bool = False  # a number is surely written with thousands, as 1,234.5 is
    amounts: Marks | None = None  # the same for cells like 41,5%, which decide only for themselves
    # The same for cells like (1,30). They may be labels, so they speak for no other column.
    negatives: Marks | None = None

    def add(self, later: Marks, rows_before: int) -> None:
        self.sure.add(later.sure, rows_before)
        self.ambiguous.add(later.ambiguous, rows_before)
        self.longest = max(self.longest, later.longest)
        self.shortest = min(self.shortest, later.shortest)
        self.places |= later.places
        self.is_padded |= later.is_padded
        self.is_grouped |= later.is_grouped
        if later.amounts:
            self.amounts = self.amounts or Marks()
            self.amounts.add(later.amounts, rows_before)
        if later.negatives:
            self.negatives = self.negatives or Marks()
            self.negatives.add(later.negatives, rows_before)

    def with_negatives(self) -> Marks:
        """The marks that the column would have if each negative number had a leading minus."""
        if self.negatives is None:
            return self
        joined = Marks()
        joined.add(self, 0)
        joined.add(self.negatives, 0)
        return joined

    @property
    def has_marks(self) -> bool:
        return bool(self.sure.rows or self.ambiguous.rows)

    @property
    def may_clash(self) -> bool:
        """Whether one number might be written in two ways."""
        return self.is_padded and len(self.places) > 1

    @property
    def suggests_thousands(self) -> bool:
        """As thousands, the ambiguous cells would be of a size with the others."""
        return self.longest >= self.shortest - 1


class Doubt(Struct, frozen=True):
    """A cell that the user must settle."""

    column: str
    row: int
    text: str
    hint: str
    # The mark that serves until cells like (1,234) are needed as numbers, if only they raise it.
    meanwhile: str = ""


class Evidence(Struct, frozen=True):
    """The marks of the columns that hold numbers, and so may speak for others."""

    columns: Mapping[str, Marks]
    quantities: Collection[str]  # those of them that the step uses, and not as classes
    semicolons: bool

    def decimal_mark(self, name: str, marks: Marks) -> str | Doubt:
        """Cells like (1,30) may be labels, so they never change how the other cells are read."""
        plain = self._mark(name, marks)
        if marks.negatives is None:
            return plain
        joined = marks.with_negatives()
        mark = self._mark(name, joined)
        if isinstance(plain, Doubt) or not marks.has_marks or mark == plain:
            return mark
        if isinstance(mark, str):
            mark = (
                _odd(name, joined, plain) if plain in marks.sure.rows else _question(name, joined)
            )
        return replace(mark, meanwhile=plain)

    def _mark(self, name: str, column: Marks) -> str | Doubt:
        if not column.has_marks:
            return "."
        if not column.sure.rows:
            return self._by_others(name, column)
        sure, ambiguous = column.sure.counts, column.ambiguous.counts
        mark = max(".,", key=lambda m: (sure[m], ambiguous[m]))
        if sure["."] == sure[","] and not ambiguous.total():
            return self._verdict(mark, self._witnesses(name)) or mark
        other = OTHER_MARK[mark]
        if ambiguous[other] and not (column.suggests_thousands or column.is_grouped):
            return (
                _odd(name, column, mark)
                if sure[mark] < ambiguous[other]
                else _question(name, column)
            )
        if sure.total() == 1 and len(ambiguous) == 1:
            (seen,) = ambiguous
            if self._verdict(seen, self._witnesses(name)) == other:
                if not (lone := self._lone_rival(name, column, mark)):
                    return _odd(name, column, mark)
                if self.columns[lone].sure.counts[other]:
                    return _odd(lone, self.columns[lone], other)
        return mark

    def _lone_rival(self, name: str, column: Marks, mark: str) -> str | None:
        """The quantity that holds the table's only other mark, if that is the likelier slip.

        It is, if this column's one sure cell is like the rest, as 0,250 is among cells like 1,500.
        """
        if set(column.ambiguous.rows) != {mark} or not column.places <= {0, 3}:
            return None
        counts = {
            other: (marks.sure.counts + marks.ambiguous.counts)[OTHER_MARK[mark]]
            for other, marks in self._witnesses(name).items()
        }
        lone = max(counts, key=counts.__getitem__, default=None)
        return lone if sum(counts.values()) == 1 and lone in self.quantities else None

    def _witnesses(self, name: str) -> dict[str, Marks]:
        return {other: marks for other, marks in self.columns.items() if other != name}

    def _by_others(self, name: str, column: Marks) -> str | Doubt:
        if len(column.ambiguous.rows) > 1:
            return _question(name, column)
        (seen,), others = column.ambiguous.rows, self._witnesses(name)
        verdict = self._verdict(seen, others)
        for mark in ",.":
            having = [other for other, marks in others.items() if mark in marks.sure.rows]
            if len(having) == 1 and others[having[0]].sure.counts[mark] == 1:
                without = self._verdict(seen, others, mark)
                if without in (None, verdict) or (without == seen and column.suggests_thousands):
                    continue
                if self._lone_rival(having[0], others[having[0]], mark) == name:
                    return _question(name, column)
                if having[0] in self.quantities:
                    return _odd(having[0], others[having[0]], mark)
                verdict = without
        if verdict == seen == "," and column.suggests_thousands and not self.semicolons:
            # Beside 985, it takes more than an unused column to make a decimal of 1,234.
            used = {other: others[other] for other in self.quantities if other in others}
            verdict = self._verdict(seen, used)
        return verdict or _question(name, column)

    def _verdict(self, seen: str, others: Mapping[str, Marks], ignored: str = "") -> str | None:
        """The decimal mark that other columns imply for one whose ambiguous cells have `seen`."""
        commas, points = (
            [name for name, marks in others.items() if mark in marks.sure.rows and mark != ignored]
            for mark in ",."
        )
        if self.semicolons:
            # Such files come from lands of the decimal comma, where 1.2 may be a label or a date.
            if seen == "." and not commas and any(name in self.quantities for name in points):
                return "."
            return "," if commas and not points else None
        if seen == ".":
            return None if commas and not points else "."
        # Among decimal commas, 1.234 is thousands or a slip, and so no sign of decimal points.
        unsure = (marks for name, marks in others.items() if name not in commas)
        has_points = bool(points) or any("." in marks.ambiguous.rows for marks in unsure)
        return None if bool(commas) == has_points else "," if commas else "."


def _odd(name: str, marks: Marks, mark: str) -> Doubt:
    word, other = _WORDS[mark], _WORDS[OTHER_MARK[mark]]
    return Doubt(
        name,
        marks.sure.rows[mark],
        f"this cell of column {name} has a decimal {word}, but the rest of the table suggests a "
        f"decimal {other}",
        f"Correct the cell if it is a slip. If it is right, add DECIMAL={word.upper()} on $EXEC.",
    )


def _question(name: str, marks: Marks) -> Doubt:
    rows = marks.ambiguous.rows
    rarest = min(rows, key=lambda mark: (marks.sure.counts[mark], -rows[mark]))
    if not marks.sure.rows:
        rarest = min(rows, key=lambda mark: (marks.ambiguous.counts[mark], -rows[mark]))
    word, other = _WORDS[rarest], _WORDS[OTHER_MARK[rarest]]
    hint = (
        f"On $EXEC, add DECIMAL={word.upper()} if it sets off decimals, or "
        f"DECIMAL={other.upper()} if thousands."
    )
    if marks.sure.rows or len(rows) > 1:
        hint = f"Correct the cell if it is a slip. If it is thousands, add DECIMAL={other.upper()}."
    text = f"in column {name}, the {word} could set off decimals or thousands"
    return Doubt(name, rows[rarest], text, hint)
