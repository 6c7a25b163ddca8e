"""The caution for a term that is tested where another quantity is zero, far from the data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

from batchstat.diagnostics import Diagnostic, caution
from batchstat.formats.statements.formula import Term, Variable, term_name
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.precision.exact import decimal_text, significant
from batchstat.stats.models.design import Design
from batchstat.stats.models.points import range_of


def origin_cautions(
    design: Design,
    table: DataTable,
    tests_classes: bool = True,
    terms: Sequence[Term] | None = None,
) -> Iterator[Diagnostic]:
    """Cautions for terms that are tested at a zero which is far from the data.

    Zero is far from a range if it lies outside by more than half the range's width.
    `tests_classes` is whether a term of classes alone is tested beside those that contain it.
    """
    terms = design.formula.terms if terms is None else terms
    dependent = _dependent_on_origin(tuple(terms), tuple(design.factors), tests_classes)
    for variable, (lower, higher) in dependent.items():
        least, greatest = range_of(table, variable)
        if least < greatest and 2 * max(least, -greatest) > greatest - least:
            name, middle = quoted_name(variable.column), (least + greatest) / 2
            typed = f"{variable.function}({name})" if variable.function else name
            name = (
                quoted_name(f"{variable.function}_{variable.column}") if variable.function else name
            )
            shift = f"{'-' if middle > 0 else '+'} {_short(abs(middle))}"
            yield caution(
                f"with {term_name(terms[higher])} in the model, {term_name(terms[lower])} is "
                f"estimated and tested where {variable} is 0, but {variable} runs from "
                f"{_short(least)} to {_short(greatest)}",
                f"Measure each such quantity from its middle, as in LET {name} = {typed} {shift}, "
                "or use SURFACE in MLREG.",
                terms[lower][0].place,
                "tested at zero",
            )
            return


def _short(value: Fraction) -> str:
    return decimal_text(Fraction(significant(value, 8)))


@lru_cache(maxsize=32)
def _dependent_on_origin(
    terms: tuple[Term, ...], classes: tuple[str, ...], tests_classes: bool
) -> dict[Variable, tuple[int, int]]:
    """For each quantity whose zero matters, a term that is taken there and the term to blame."""
    dependent: dict[Variable, tuple[int, int]] = {}
    if all(len(term) == 1 and term[0].power == 1 for term in terms):
        return dependent
    powers = list(map(powers_in, terms))
    for lower, margin in enumerate(powers):
        if tests_classes or any(variable.column not in classes for variable in margin):
            for higher, other in enumerate(powers):
                extra = (
                    other - margin
                    if margin.keys() <= other.keys() and margin < other
                    else Counter()
                )
                # Beside a:x:z, it is a:x and not x that is taken where z is 0.
                if not any(variable.column in classes for variable in extra):
                    for variable in extra:
                        dependent.setdefault(variable, (lower, higher))
    return dependent


def powers_in(term: Term) -> Counter[Variable]:
    """The power of each variable in a term. A margin of the term has less than these."""
    powers: Counter[Variable] = Counter()
    for variable in term:
        powers[Variable(variable.column, variable.function)] += variable.power
    return powers
