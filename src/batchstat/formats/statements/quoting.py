"""The spelling of a column's name in a statement, for hints and for the decks that are written."""

from __future__ import annotations


def quoted_name(name: str, always: bool = False) -> str:
    """The name as a statement must spell it."""
    bare = name.replace("_", "a").replace(".", "a").isalnum() and not name.isdigit()
    return name if bare and not always else '"' + name.replace('"', '""') + '"'
