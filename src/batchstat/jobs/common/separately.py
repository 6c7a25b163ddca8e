"""SEPARATELY: an analysis for each response, on all the rows that it has, in one problem."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import InputError
from batchstat.formats.statements.script import SEPARATELY, Script
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.phases import Phases, phases_of
from batchstat.jobs.common.program import Outcome, TableAnalysis
from batchstat.numerics.columns.decimals import Decimals
from batchstat.report import Section, Table, verbatim
from batchstat.tape.blocks import MISSING, Block, Cells

R = TypeVar("R")

_ADDED = ("fitted", "residual")


def by_response(
    script: Script, columns: Mapping[R, str], analysis: Callable[[tuple[R, ...]], TableAnalysis]
) -> TableAnalysis:
    """The analysis of the responses: together, or one by one under SEPARATELY.

    `columns` has each response's column, and `analysis` makes the analysis of some of them.
    """
    script.responses.update(columns.values())
    if not script.flag(SEPARATELY) or len(columns) < 2:
        return analysis(tuple(columns))
    script.optional.update(columns.values())
    return partial(_solve_each, {str(response): analysis((response,)) for response in columns})


def each_alone(script: Script, columns: Sequence[str]) -> None:
    """Let each response keep its rows, for a program that does so with or without SEPARATELY."""
    script.flag(SEPARATELY)
    script.responses.update(columns)
    script.optional.update(columns)


def _solve_each(analyses: Mapping[str, TableAnalysis], table: DataTable) -> Phases[Outcome]:
    outcomes = {}
    for name, analysis in analyses.items():
        try:
            outcomes[name] = yield from phases_of(analysis(table))
        except InputError as error:
            fault = error.diagnostic
            raise InputError(f"for {name}, {fault.text}", fault.hint, fault.place) from None
    sections = [
        _for(name, section) for name, outcome in outcomes.items() for section in outcome.sections
    ]
    warnings = dict.fromkeys(
        warning for outcome in outcomes.values() for warning in outcome.warnings
    )
    return Outcome(sections, list(warnings), _saved_rows(table, outcomes))


def _for(response: str, section: Section) -> Section:
    """The section, marked as this response's if it is a table that responses would share."""
    if not isinstance(section, Table) or section.response is not None:
        return section
    return replace(section, title=f"{section.title} for {verbatim(response)}", response=response)


def _saved_rows(table: DataTable, outcomes: Mapping[str, Outcome]) -> Iterator[Block]:
    """The rows that any response uses. Where one does not, its added columns are missing."""
    sources = {name: iter(outcome.saved) for name, outcome in outcomes.items()}
    waiting = {name: next(source, None) for name, source in sources.items()}
    for block in table.blocks():
        added, used = {}, np.zeros(len(block), bool)
        for name, source in sources.items():
            saved = waiting[name]
            if saved is None or saved.rows[0] not in block.rows:
                saved = None
            else:
                waiting[name] = next(source, None)
            has = np.isin(block.rows, [] if saved is None else saved.rows)
            used |= has
            for column in _ADDED:
                known = [saved[column]] if saved else []
                gap = Cells(Decimals(np.zeros(1, np.int8)), np.array([MISSING], np.int8))
                added[f"{column}_{name}"] = Cells.joined([gap, *known])[has.cumsum() * has]
        replaced = {name.casefold() for name in added}
        kept = {name: c for name, c in block.columns.items() if name.casefold() not in replaced}
        if used.any():
            yield Block(block.rows, kept | added).take(used)
