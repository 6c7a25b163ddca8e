"""The text of the deck that will analyse the sheet."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from batchstat.formats.numbers import number
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.statements.tokens import QUOTED
from batchstat.formats.tables.cells.dates import DATE_ORDERS
from batchstat.formats.tables.cells.fields import MISSING_WORDS
from batchstat.formats.tables.levels import Level, label_of, natural_order, rounding_twins
from batchstat.jobs.common.program import SHEET_NAME
from batchstat.jobs.plan.problem import AnalysisStep, PlannedFactor, PlanProblem

_WIDTH = 71  # so that no line reaches the sequence field
_MOST_COMPARED = 30


def deck_lines(problem: PlanProblem, analysis: AnalysisStep) -> list[str]:
    """The lines of the deck that will analyse the sheet, from its $EXEC card on."""
    card = f"$EXEC {analysis.program} DATA={SHEET_NAME}"
    levels = {level for factor in problem.factors for level in factor.levels}
    remarks = [f"For the {problem.design_name} plan of seed {problem.seed}."]
    if not MISSING_WORDS.isdisjoint(levels):
        card += " MISSING=NONE"
        remarks.append("A level looks like a missing value, so leave a lost value's cell empty.")
    lines = [card, *(line for text in remarks for line in _filled("$*", text.split()))]
    if problem.title:
        lines.append(f"TITLE {problem.title}")
    as_text = [factor for factor in analysis.classes if _needs_text(factor)]
    numbered = [
        factor.name
        for factor in analysis.classes
        if factor not in as_text and any(number(level) is not None for level in factor.levels)
    ]
    lines += listing_statements("CLASS", [*analysis.layout_classes, *numbered])
    lines += [f"CLASS {quoted_name(factor.name)} AS=TEXT" for factor in as_text]
    for factor in analysis.classes:
        lines += _level_order(factor, factor in as_text)
    if len(problem.responses) > 1:
        lines.append("SEPARATELY")  # so that a value lost from one response is no loss to the rest
    return [*lines, *analysis.statements]


def listing_statements(keyword: str, names: Iterable[str]) -> list[str]:
    """As many statements as it takes to list the names."""
    return list(_filled(keyword, map(quoted_name, names)))


def joined(names: Iterable[str], joint: str = " ") -> str:
    return joint.join(map(quoted_name, names))


def means_statement(term: str, means: int) -> str:
    """MEANS for the term, with Tukey's test unless the means are too many for letters to help."""
    return f"MEANS {term}".rstrip() + " COMPARE=TUKEY" * (means <= _MOST_COMPARED)


def _filled(lead: str, words: Iterable[str]) -> Iterator[str]:
    line = lead
    for word in words:
        if line != lead and len(line) + len(word) >= _WIDTH:
            yield line
            line = lead
        line += f" {word}"
    if line != lead:
        yield line


def _needs_text(factor: PlannedFactor) -> bool:
    """Whether a level such as 007, 1.10, 1,5 or inf would be read as some other thing."""
    for level in factor.levels:
        if (value := number(level)) is not None:
            if label_of(value) != level:
                return True
        elif re.fullmatch(r"(?i)[\W\d]*\d[\W\de]*|[+-]?(inf|infinity|\u221e)", level):
            return True
    return bool(rounding_twins(factor.values))


def _level_order(factor: PlannedFactor, as_text: bool) -> Iterator[str]:
    """LEVELS, where the levels would not sort as they were given."""
    values = (None if as_text else number(level) for level in factor.levels)
    levels: list[Level] = [
        level if value is None else value
        for level, value in zip(factor.levels, values, strict=True)
    ]
    words = [
        level if re.fullmatch(r"-?[\w.]+", level) else quoted_name(level, always=True)
        for level in factor.levels
    ]
    # A level with curly quotes in it cannot be spelled in a statement.
    can_be_spelled = all(word[0] != '"' or re.fullmatch(QUOTED, word) for word in words)
    if can_be_spelled and natural_order(levels, DATE_ORDERS) != (levels, ""):
        yield from _filled(f"LEVELS {quoted_name(factor.name)}", words)
