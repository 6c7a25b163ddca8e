"""The values that a spreadsheet shows in a cell whose formula failed."""

from __future__ import annotations

import re
from collections.abc import Iterable

NOT_AVAILABLE = "#N/A"  # which people use for a missing value
UNNAMED_ERROR = "#ERROR!"  # stands in where a file does not say which error a cell has
ERROR_VALUES = frozenset(
    {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#SPILL!", "#CALC!", UNNAMED_ERROR}
)
ERROR_HINT = "Correct its formula. If it marks a missing value, name it with MISSING= on $EXEC."


def error_value(saved: str) -> str:
    """What to call an error cell. The text that was saved with it may be a number, or nothing."""
    saved = saved.strip()
    return saved if re.fullmatch(r"#.*[^\W\d].*|[^\W\d]+\.?\s?:\s?\d+", saved) else UNNAMED_ERROR


def error_values_in(parts: Iterable[object]) -> frozenset[str]:
    """The texts of the error cells in these parts. Only the sheets of a workbook have any."""
    return frozenset(word for part in parts for word in getattr(part, "error_values", ()))
