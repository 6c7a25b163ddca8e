"""The statements BLOCK and RANDOM, which name a model's random terms."""

from __future__ import annotations

from batchstat.diagnostics import Diagnostic, InputError, caution, listed
from batchstat.formats.statements.formula import Formula, Term, term_name
from batchstat.formats.statements.formula_parser import FormulaParser
from batchstat.formats.statements.script import Script
from batchstat.formats.statements.statement import Syntax

BLOCK = Syntax(
    "BLOCK terms", "the layout of the plots, such as block/variety for a split plot", repeats=True
)
RANDOM = Syntax("RANDOM terms", "terms whose levels are a sample", repeats=True)

_MOST_TERMS = 20


class _TermList(FormulaParser):
    """The right-hand side of a formula, where a blank or a comma will do for a plus."""

    def terms(self) -> list[Term]:
        terms: list[Term] = []
        while self._peek():
            terms += self._sum()
            self._accept(",")
        if not terms:
            raise self._statement.error(f"this {self._statement.syntax.keyword} names no term")
        return terms


def read_layout(script: Script, formula: Formula) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
    """The terms of BLOCK that are in neither MODEL nor RANDOM, and those of RANDOM."""
    blocks, random = (_terms(script, syntax, formula) for syntax in (BLOCK, RANDOM))
    fixed = set(map(frozenset, formula.terms))
    for term in (term for key, term in random.items() if key in fixed):
        raise InputError(
            f"{term_name(term)} is in both MODEL and RANDOM",
            "Keep it in MODEL to compare these very levels, or in RANDOM if they are a sample.",
            term[0].place,
        )
    only_blocks = tuple(
        term for key, term in blocks.items() if key not in fixed and key not in random
    )
    if extra := [*only_blocks, *random.values()][_MOST_TERMS:]:
        raise InputError(
            f"with {term_name(extra[0])}, there are over {_MOST_TERMS} random terms",
            "Leave out high-order interactions.",
            extra[0][-1].place,
        )
    return only_blocks, tuple(random.values())


def idle_blocks(script: Script, formula: Formula) -> tuple[Diagnostic, ...]:
    blocks = _terms(script, BLOCK, formula)
    if not blocks or not blocks.keys() <= set(map(frozenset, formula.terms)):
        return ()
    names, place = listed(map(term_name, blocks.values())), script.all(BLOCK)[0].keyword.place
    hint = f"For random blocks, take {names} out of MODEL. For fixed ones, remove BLOCK."
    return (caution(f"BLOCK changes nothing, since MODEL already has {names}", hint, place),)


def _terms(script: Script, syntax: Syntax, formula: Formula) -> dict[frozenset[object], Term]:
    terms: dict[frozenset[object], Term] = {}
    responses = {response.column for response in formula.responses}
    for statement in script.all(syntax):
        for term in _TermList(statement, statement.pieces, script.column).terms():
            terms.setdefault(frozenset(term), term)
    for variable in (variable for term in terms.values() for variable in term):
        if not variable.is_plain or variable.column in responses:
            text = f"{syntax.keyword} takes only classes, and {variable} is not one"
            raise InputError(text, "Name columns that label groups of rows.", variable.place)
        script.classes.add(variable.column)
    return terms
