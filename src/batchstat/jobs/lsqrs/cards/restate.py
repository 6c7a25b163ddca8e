"""A least-squares problem of punched cards, as statements."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from batchstat.diagnostics import Diagnostic, caution
from batchstat.formats.statements.formula import Term
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.restatement import Figures, Restatement, listing, model, spelled
from batchstat.jobs.lsqrs.cards.parameter_cards import Parameters
from batchstat.jobs.lsqrs.problem import PRINT_ITEMS
from batchstat.numerics.precision.exact import decimal_text
from batchstat.stats.inference.requests import MeansRequest


def restate(parameters: Parameters, table: DataTable) -> Restatement:
    problem, formula = parameters.problem, parameters.problem.formula
    filters = list(_filters(parameters, table))
    responses = [response.column for response in formula.responses]
    # Punched cards have no random terms, so there TESTS asks for nothing.
    items = [item for item in PRINT_ITEMS if item in problem.prints and item != "TESTS"]
    statements = [
        *filters,
        *([listing("CLASS", parameters.ranges)] if parameters.ranges else []),
        model(responses, list(map(_term, formula.terms)), formula.constant),
        *map(_means, problem.means),
        *([f"PRINT {' '.join(items)}"] if items else []),
        *(["PLOT"] if problem.plot else []),
    ]
    losses = []
    if any(request.comparison for request in problem.means):
        text = "an MRT card separates means only if their F is significant, but COMPARE always does"
        losses.append(caution(text, "Look at an effect's F before you trust its letters."))
    used = {*parameters.ranges, *(variable.column for variable in formula.variables)}
    return Restatement(
        table.blocks(),
        statements,
        partial(_expect, bool(filters), losses),
        losses,
        ["WHERE drops the records outside the ranges of the DISCRETE card."] if filters else [],
        unused=[name for name in table.names if name not in used],
    )


def _filters(parameters: Parameters, table: DataTable) -> Iterator[str]:
    """A WHERE for each discrete variable that has levels outside its range."""
    for name, (first, last, _) in parameters.ranges.items():
        if table.census[name].words:
            continue  # the punched cards are rejected
        levels = (block[name].numbers[block[name].present] for block in table.blocks())
        if any(
            not first <= level <= last
            for in_block in levels
            if len(in_block)
            for level in in_block.extremes()
        ):
            column = spelled(name)
            test = f"{column} >= {first} AND {column} <= {last}"
            # Punched cards keep a record that lacks a variable which the model does not use.
            yield f"WHERE {f'missing({column}) OR ' * bool(table.census[name].missing)}{test}"


def _term(term: Term) -> str:
    names = [spelled(v.column) + f"^{v.power}" * (v.power > 1) for v in term]
    # In a list, quotes protect a name only if a blank stands before them.
    return (" : " if any(name[0] in "\"'" for name in names) else ":").join(names)


def _means(request: MeansRequest) -> str:
    statement = f"MEANS {_term(request.term)}"
    if comparison := request.comparison:
        statement += f" COMPARE={comparison.method} ALPHA={decimal_text(comparison.alpha)}"
    return statement


def _expect(is_filtered: bool, losses: list[Diagnostic], figures: Figures) -> Figures | None:
    if figures.name == "rows" and is_filtered:
        figures.drop("read", "dropped")
    if figures.name == "pairs" and any(figures.columns["multiplier"]):
        figures.drop("multiplier")
        text = "for a nested effect, statements list a pair's multiplier only with an error term"
        losses.append(caution(text, "Add ERROR=term to MEANS, which also makes the proper test."))
    return None if figures.name == "first_record" else figures
