"""Statements as text, for the decks that batchstat writes."""

from __future__ import annotations

import re

from batchstat.formats.statements.tokens import QUOTED

DECK_WIDTH = 72  # so that no line reaches the sequence field
_LISTS = ("CLASS", "FACTORS", "RESPONSE", "READINGS", "STACK", "SURFACE", "QUANTITATIVE", "MEANS")


def continued(statement: str) -> list[str]:
    """The lines of a statement. A long list goes on after a comma, and a model after a plus."""
    keyword = statement.partition(" ")[0]
    if len(statement) <= DECK_WIDTH or keyword not in (*_LISTS, "MODEL"):
        return [statement] if statement else []
    lines, last = [keyword], keyword
    for word in re.findall(rf"(?:{QUOTED}|\S)+", statement)[1:]:
        may_break = last == "+" if keyword == "MODEL" else last != keyword
        if may_break and len(lines[-1]) + len(word) + 3 > DECK_WIDTH:
            lines[-1] += "" if keyword == "MODEL" else ","
            lines.append(" " * len(keyword))
        lines[-1] += f" {word}"
        last = word
    return lines
