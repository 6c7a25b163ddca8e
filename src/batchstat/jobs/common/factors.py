"""The FACTORS statement of the factorial programs."""

from __future__ import annotations

from collections.abc import Collection

from batchstat import limits
from batchstat.formats.statements.script import Script
from batchstat.formats.statements.statement import Syntax


def factor_names(script: Script, syntax: Syntax, responses: Collection[str]) -> tuple[str, ...]:
    statement = script.require(syntax)
    if len(statement.words()) > limits.FACTORS:
        raise statement.keyword.error(f"there are over {limits.FACTORS} factors", "List fewer.")
    for word in statement.words():
        if script.column(word) in responses:
            text = f"{word.text} is both a response and a factor"
            raise word.error(text, "Take it out of one of the two statements.")
    return tuple(script.columns(syntax))
