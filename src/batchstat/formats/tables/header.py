"""Finding the header among a table's first rows, whatever file they come from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence

from batchstat import limits
from batchstat.diagnostics import InputError, Place
from batchstat.formats.numbers import number
from batchstat.formats.tables.part import by_place
from batchstat.formats.text import one_line

HEAD_LINES = 200
_MOST_TITLE_ROWS = 100

FieldTexts = Sequence[str]


def fits(fields: FieldTexts, width: int) -> bool:
    return len(fields) >= width and not "".join(fields[width:]).strip()


def is_name(text: str) -> bool:
    return bool(text.strip()) and number(text.strip().replace(",", ".")) is None


def recognised(fields: FieldTexts, likely_names: Collection[str]) -> int:
    """`likely_names` are words, folded to one case, that are likely to name columns."""
    return sum(
        name in likely_names for name in {" ".join(text.split()).casefold() for text in set(fields)}
    )


def _filled(fields: FieldTexts) -> int:
    return len(list(filter(str.strip, fields)))


def _without_remarks(rows: Sequence[FieldTexts]) -> Sequence[FieldTexts]:
    """Rows of one word may outnumber the data, and say nothing of the table's shape."""
    are_wide = [_filled(row) > 1 for row in rows]
    if sum(are_wide) < 2:
        return rows
    return [
        row for row, wide in zip(rows, are_wide, strict=True) if wide or not any(map(is_name, row))
    ]


def usual_length(rows: Sequence[FieldTexts]) -> int:
    return Counter(map(len, reversed(_without_remarks(rows)))).most_common(1)[0][0]


def header_index(rows: Sequence[FieldTexts], likely_names: Collection[str]) -> int:
    """Title rows above the header are shorter than the table, and name fewer of its columns."""
    usual, proper = usual_length(rows), _without_remarks(rows)
    filled = Counter(i for fields in proper for i, text in enumerate(fields) if text.strip())
    needed = sum(2 * count > len(proper) for count in filled.values())
    lengths = Counter(map(len, proper))

    def merit(index: int) -> tuple[bool, int, bool]:
        fields = rows[index]
        names = _filled(fields) + (not fields[0].strip())
        # Most rows may end early, for lack of a note in the last column.
        is_long = len(fields) > usual > 1 and lengths[len(fields)] > 1 and all(map(is_name, fields))
        full = names >= needed and (is_long or fits(fields, usual))
        count = recognised(fields, likely_names)
        return count > 0, count, full or (not index and len(fields) == usual - 1 > 1)

    return max(range(min(len(rows), _MOST_TITLE_ROWS)), key=merit)


def column_names(header: FieldTexts, body: Sequence[FieldTexts], place: Place) -> list[str]:
    names = [" ".join(one_line(text).split()) for text in header]
    while names and not names[-1] and all(len(row) < len(names) for row in body):
        names.pop()
    if not any(names):
        raise InputError("the header names no column", "Give each column a name.", place)
    return _not_too_many(names, place)


def names_by_place(count: int, place: Place) -> list[str]:
    return _not_too_many(list(map(by_place, range(count))), place)


def _not_too_many(names: list[str], place: Place) -> list[str]:
    if len(names) > limits.TABLE_COLUMNS:
        text = f"the table has over {limits.TABLE_COLUMNS} columns"
        raise InputError(text, "Remove those that are not used.", place)
    return names


def refuse_data_above(
    above: Sequence[FieldTexts], header: FieldTexts, lines: int, place: Place
) -> None:
    """`lines` is how many stand above the header."""
    least = max(2, _filled(header) - 1)
    like_data = [row for row in above if _filled(row) >= least > sum(map(is_name, row))]
    if len(like_data) > 1:
        raise InputError(
            f"this looks like the header, but {len(like_data)} rows above it look like data",
            f"If the table starts here, add SKIP={lines} on $EXEC. If it is the one "
            "above, check the names of its columns, and remove what follows it.",
            place,
        )


def empty_table(place: Place | None) -> InputError:
    return InputError(
        "the table is empty, or its header has an unclosed quote",
        "Its first row names the columns, and the data follow.",
        place,
    )
