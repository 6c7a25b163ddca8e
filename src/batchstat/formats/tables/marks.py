"""Whether a column's points and commas set off decimals or thousands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from msgspec import Struct, field

OTHER_MARK = {".": ",", ",": "."}
_WORDS = {".": "point", ",": "comma"}


class Marks(Struct):
    """What a column's numbers show."""

    sure: Counter[str] = field(default_factory=Counter)
    # The first row that is like 1,234, where the mark might be either.
    unsure: dict[str, int] = field(default_factory=dict)
    has_hundreds: bool = False  # some other number reaches 100, so thousands are plausible

    def add(self, later: Marks, rows_before: int) -> None:
        self.sure += later.sure
        self.has_hundreds |= later.has_hundreds
        for mark, row in later.unsure.items():
            self.unsure.setdefault(mark, rows_before + row)


def decimal_mark(own: Marks, everywhere: Iterable[Marks], semicolons: bool) -> str | None:
    """The column's decimal mark, or None if that cannot be sure."""
    if +own.sure:
        mark = "," if own.sure[","] > own.sure["."] else "."
        # Among numbers like 1.5, a lone 1,234 is likelier a slip than a thousand.
        return mark if own.has_hundreds or OTHER_MARK[mark] not in own.unsure else None
    if len(own.unsure) != 1:
        return None if own.unsure else "."
    others = list(everywhere)
    commas = any(marks.sure[","] for marks in others)
    points = any(marks.sure["."] for marks in others)
    if semicolons:
        # Such files come from lands of the decimal comma, where 1.2 may be a label or a date.
        return "," if commas and not points else None
    if "." in own.unsure:
        return None if commas and not points else "."
    points = points or any("." in marks.unsure for marks in others)
    return None if commas == points else "," if commas else "."


def question(name: str, own: Marks) -> tuple[int, str, str]:
    """The row, complaint and mend for a column whose mark cannot be sure."""
    rarest = min(own.unsure, key=lambda mark: (own.sure[mark], -own.unsure[mark]))
    word, other = _WORDS[rarest], _WORDS[OTHER_MARK[rarest]]
    mend = (
        f"On $EXEC, add DECIMAL={word.upper()} if it sets off decimals, or "
        f"DECIMAL={other.upper()} if thousands."
    )
    if +own.sure or len(own.unsure) > 1:
        mend = f"Correct the cell if it is a slip. If it is thousands, add DECIMAL={other.upper()}."
    return (
        own.unsure[rarest],
        f"in column {name}, the {word} could set off decimals or thousands",
        mend,
    )
