"""The RESPONSE and FACTORS statements, of the programs that have no MODEL."""

from __future__ import annotations

from collections.abc import Collection

from batchstat import limits
from batchstat.formats.statements.script import Script
from batchstat.formats.statements.statement import Syntax

RESPONSE = Syntax("RESPONSE y ...", "the responses, each analysed alone", repeats=True)


def factor_names(script: Script, syntax: Syntax, responses: Collection[str]) -> tuple[str, ...]:
    """The factors of a factorial."""
    first = script.require(syntax)
    if len(script.column_words(syntax)) > limits.FACTORS:
        raise first.keyword.error(f"there are over {limits.FACTORS} factors", "List fewer.")
    return tuple(listed_factors(script, syntax, responses))


def listed_factors(script: Script, syntax: Syntax, responses: Collection[str]) -> list[str]:
    for word in script.column_words(syntax):
        if script.column(word) in responses:
            text = f"{word.text} is both a response and a factor"
            raise word.error(text, "Take it out of one of the two statements.")
    return script.columns(syntax)
