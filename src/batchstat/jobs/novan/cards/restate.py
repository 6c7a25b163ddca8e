"""A factorial problem of punched cards, as statements.

Statements take no tensors. They use the polynomials on a quantitative factor's levels, and those
for equal spacing otherwise. So a supplied tensor becomes a choice of levels, where it can.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from math import prod
from operator import mul

from msgspec import Struct

from batchstat.diagnostics import Diagnostic, caution
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.restatement import ALL_DIGITS, Figures, Restatement, listing
from batchstat.jobs.common.tensors import PUNCHED_DIGITS, SuppliedTensor
from batchstat.jobs.novan.design import TRENDS, Axis, design_of
from batchstat.jobs.novan.problem import NovanProblem
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision.exact import Root, decimal_text
from batchstat.numerics.sums.tensor import Tensor, polynomials, spacing_of
from batchstat.report import Value
from batchstat.reporting.tables.shared import RESIDUAL
from batchstat.tape.blocks import Block, Cells

# Vectors that were rounded on punched cards are alike if their squared angle is under this.
_ROUNDED_SLACK = Fraction(1, 10**11)
_ROUNDED_DIGITS = 4
_RESTING_ON_RESIDUAL = {
    "anova": ("f", "p"),
    "summary": ("residual_sd",),
    "means": ("se", "df", "lower", "upper"),
}


class _Recoding(Struct, frozen=True):
    """An axis as statements have it."""

    name: str
    levels: Sequence[Fraction]
    # For each punched vector: 1 if statements use it too, -1 for its negative, or else 0.
    signs: Sequence[int]
    supplied: SuppliedTensor | None
    was_quantitative: bool
    is_rounded: bool = False

    @property
    def loses_trends(self) -> bool:
        return self.was_quantitative and not all(self.signs)

    @property
    def is_relabelled(self) -> bool:
        return list(self.levels) != list(range(1, len(self.levels) + 1))

    def label(self, punched: str) -> str:
        return decimal_text(self.levels[int(punched) - 1])


def restate(problem: NovanProblem, table: DataTable) -> Restatement:
    design = design_of(problem, table)
    axes = list(map(_recoding, design.axes))
    statements = [listing("RESPONSE", problem.responses), listing("FACTORS", problem.factors)]
    if quantitative := [a.name for a in axes if a.was_quantitative and not a.loses_trends]:
        statements.append(listing("QUANTITATIVE", quantitative))
    for axis in axes:
        if list(axis.levels) != sorted(axis.levels):
            statements.append(f"LEVELS {axis.name} {' '.join(map(decimal_text, axis.levels))}")
    if design.has_replicates:
        statements.append(f"REPLICATE {axes[0].name}")
    statements.append("PRINT COMPONENTS")
    has_gaps = any(table.census[name].missing for name in problem.responses)
    return Restatement(
        (_recoded(block, axes, problem.responses) for block in table.blocks()),
        statements,
        partial(_expect, axes, has_gaps),
        [loss for axis in axes for loss in _losses(axis)],
        [
            f"The levels of {axis.name} are spaced as its tensor says. Their origin and unit "
            "change no figure."
            for axis in axes
            if axis.is_relabelled
        ],
        digits=_ROUNDED_DIGITS if any(axis.is_rounded for axis in axes) else ALL_DIGITS,
        is_same_analysis=all(all(axis.signs) for axis in axes),
    )


def _recoding(axis: Axis) -> _Recoding:
    supplied, numbers = axis.supplied, [Fraction(level + 1) for level in range(len(axis))]
    signs = _signs(supplied.tensor, numbers) if supplied else [1] * len(axis)
    if supplied and axis.is_quantitative and not all(signs):
        is_rounded, levels = supplied.is_rounded, _spacing(supplied)
        if len(set(levels)) == len(levels):
            spaced = _signs(supplied.tensor, levels, _ROUNDED_SLACK * is_rounded)
            if all(spaced):
                return _Recoding(axis.name, levels, spaced, supplied, True, is_rounded)
    return _Recoding(axis.name, numbers, signs, supplied, axis.is_quantitative)


def _spacing(supplied: SuppliedTensor) -> list[Fraction]:
    """Levels on which the tensor's second vector is linear."""
    spacing = spacing_of(supplied.tensor.vectors[1])
    if not supplied.is_rounded:
        return list(map(Fraction, spacing))
    return [round(Fraction(step, max(spacing)), PUNCHED_DIGITS) for step in spacing]


def _signs(tensor: Tensor, levels: Sequence[Fraction], slack: Fraction = Fraction(0)) -> list[int]:
    """How each vector stands to the polynomial of its degree on these levels."""
    trends, signs = polynomials(spacing_of(levels)), []
    for degree, (vector, trend) in enumerate(zip(tensor.vectors, trends.vectors, strict=True)):
        overlap = sum(map(mul, vector, trend))
        is_alike = overlap**2 >= (1 - slack) * tensor.norms[degree] * trends.norms[degree]
        signs.append((1 if overlap > 0 else -1) * is_alike)
    return signs


def _recoded(block: Block, axes: Sequence[_Recoding], responses: Sequence[str]) -> Block:
    columns = {}
    for axis in axes:
        levels = Decimals.of(list(map(decimal_text, axis.levels)))
        columns[axis.name] = Cells(levels[block[axis.name].numbers.digits - 1])
    return Block(block.rows, columns | {name: block[name] for name in responses})


def _losses(axis: _Recoding) -> Iterator[Diagnostic]:
    name, supplied = axis.name, axis.supplied
    if supplied and not all(axis.signs):
        contrasts = " / ".join(" ".join(map(str, v)) for v in supplied.tensor.vectors[1:])
        way = "CONTRAST, in LSQRS, tests any contrasts"
        way += "." if supplied.is_rounded else f". These were {contrasts}."
        if axis.loses_trends:
            text = f"the tensor of {name} is not a set of polynomials, so statements cannot use it"
            pooled = _is_cut_short(axis) * (
                ", and none of it goes to the residual. So every F and probability changes, as "
                "does any estimate of a missing value"
            )
            yield caution(text, f"{name} is now tested whole{pooled}. {way}")
        else:
            text = f"statements take no tensor for {name}, which is not quantitative"
            hint = "Its components are now the polynomials for equal spacing; no test changes."
            yield caution(text, f"{hint} {way}")
    elif -1 in axis.signs:
        text = f"the tensor of {name} has other signs than the polynomials that statements use"
        yield caution(text, "Some components change sign. No sum of squares changes.")
    if axis.is_rounded:
        text = f"the tensor of {name} gives its spacing to about seven digits only"
        yield caution(text, f"For exact trends, put the true levels of {name} in the table.")


def _is_cut_short(axis: _Recoding) -> bool:
    return len(axis.levels) > len(TRENDS) + 1


def _expect(axes: Sequence[_Recoding], has_gaps: bool, figures: Figures) -> Figures | None:
    by_name, unsplit = {a.name: a for a in axes}, [a for a in axes if a.loses_trends]
    if figures.name == "tensors":
        return None
    if any(map(_is_cut_short, unsplit)):
        # The residual is another, and so are the estimates of missing values that it settles.
        if has_gaps and figures.name != "rows":
            return None
        figures.drop(*_RESTING_ON_RESIDUAL.get(figures.name, ()))
        if figures.name == "anova":
            figures.select("source", lambda source: source != RESIDUAL)
    if figures.name == "anova" and unsplit:
        figures.select("source", lambda source: not any(f"{a.name}[" in source for a in unsplit))
    if figures.name == "components" and any(set(axis.signs) != {1} for axis in axes):
        figures.select("index", lambda index: bool(_sign(axes, index)))
        figures.change("estimate", partial(_signed, axes), "index")
    if any(axis.is_relabelled for axis in axes):

        def label(at: int, level: str, term: str) -> str:
            return by_name[term.split(":")[at]].label(level)

        def cell(text: str) -> str:
            pairs = (pair.split(" = ") for pair in text.split(", "))
            return ", ".join(f"{name} = {by_name[name].label(level)}" for name, level in pairs)

        for column, at in (("level", 0), ("row_level", 0), ("column_level", 1)):
            figures.change(column, partial(label, at), "term")
        figures.change("cell", cell)
    return figures


def _sign(axes: Sequence[_Recoding], index: str) -> int:
    return prod(axis.signs[int(vector)] for axis, vector in zip(axes, index.split(), strict=True))


def _signed(axes: Sequence[_Recoding], component: Root, index: str) -> Value:
    return Root(component.square, component.negative != (_sign(axes, index) < 0))
