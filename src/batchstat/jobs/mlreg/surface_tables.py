"""The tables of a response surface."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from batchstat.diagnostics import listed
from batchstat.formats.statements.formula import term_name
from batchstat.jobs.mlreg.analysis import Regression
from batchstat.numerics.distributions.f_and_t import t_probability
from batchstat.numerics.linear.eigen import ridge_point, spectrum, sure
from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.numerics.precision.exact import Root, significant
from batchstat.report import (
    Column,
    Kind,
    Mark,
    Remark,
    Rounding,
    Table,
    Value,
    Wording,
    record,
    verbatim,
)
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.lack_of_fit import residual_parts
from batchstat.reporting.tables.means import NOT_ESTIMABLE
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.surfaces.quadratic import Surface, SurfaceDesign

_CODED, _NATURAL = Column("coded", "Coded"), Column("natural", "Natural")
_PREDICTED = Column("predicted", "Predicted", rounding=Rounding.ESTIMATE)
_PATH_STEPS = 10
_ALPHA = 0.05
_FLAT = Fraction(1, 20)  # an axis is flat by its test, or by this proportion of the greatest
_NEAR = 10**60  # the axes and the path are known to one part in this
_PLAIN_KINDS = ("MAXIMUM", "MINIMUM", "PLANE")  # whose axes a brief listing can do without
_EXPLANATIONS = {
    "SADDLE": "At a saddle the surface rises along some axes and falls along others.",
    "STATIONARY RIDGE": "The surface is level along each axis whose eigenvalue is 0. "
    "This is the point of the ridge that is nearest the centre.",
    "SLOPING RIDGE": "The surface slopes along an axis whose eigenvalue is 0, "
    "so it has no stationary point.",
    "PLANE": "Every term of the second order is 0, so there is no stationary point.",
}


def coding_table(layout: SurfaceDesign) -> Table:
    names = ("centre", "step", "least", "greatest")
    columns = [shared.FACTOR, *(Column(n, n.capitalize(), rounding=Rounding.FULL) for n in names)]
    note = Remark("A coded value is the natural one less the centre, over the step.")
    return Table("coding", "Coding of the factors", columns, layout.scales, [note])


def coded_table(
    regression: Regression, layout: SurfaceDesign, fit: FormulaFit, notes: Sequence[str]
) -> Table:
    others = regression.columns_before(layout.request.first_term)
    cells = _estimates(fit, layout.coefficients)
    if others:
        cells[1:1] = _estimates(fit, LinearFunctions.picking(others, regression.design.width))
    rows = [[name, *row] for name, row in zip(regression.names, cells, strict=True)]
    if any(row[1] is Mark.NON_ESTIMABLE for row in rows):
        notes = [*notes, NOT_ESTIMABLE]
    title = f"Coefficients for {verbatim(fit.name)} in coded units"
    columns = [shared.TERM, *shared.ESTIMATE_COLUMNS]
    return Table("coded_coefficients", title, columns, rows, notes, fit.name)


def _estimates(fit: FormulaFit, functions: LinearFunctions) -> list[list[Value]]:
    values, variances = fit.estimate(functions).fractions(), fit.covariance(functions).variances()
    return [
        shared.estimate_cells(value, variance.value, variance.df)
        if is_estimable
        else [Mark.NON_ESTIMABLE, *[None] * 5]
        for value, variance, is_estimable in zip(
            values, variances, fit.estimable(functions), strict=True
        )
    ]


def anova_by_order(regression: Regression, layout: SurfaceDesign, fit: FormulaFit) -> Table:
    sequential = fit.sequential_squares
    sources = [
        term_name(term.term) for term in regression.design.terms[: layout.request.first_term]
    ]
    sources += [
        Wording("First order" if len(m) == 1 else "Squares" if m[0] == m[1] else "Products")
        for m in layout.monomials
    ]
    parts: dict[str, list[Fraction]] = {}
    for index, source in enumerate(sources):
        columns = regression.coding.effects[index].columns
        parts.setdefault(source, []).extend(sequential[c] for c in columns if c in sequential)
    error = fit.residual.ss, fit.residual.df
    rows = [
        shared.anova_row(source, len(squares), sum(squares, Fraction(0)), *error)
        for source, squares in parts.items()
    ]
    split, notes = residual_parts(fit)
    if split and isinstance(p := split[0][-1], float) and p <= _ALPHA:
        cure = "Try a second-order plan." if layout.request.order == 1 else "Try PRINT BOXCOX."
        notes = [
            f"The surface misses by more than repeats vary, so what follows may mislead. {cure}"
        ]
    rows += [shared.anova_row(shared.RESIDUAL, *fit.residual), *split]
    rows.append(shared.total_row(*fit.total(True)))
    notes.insert(0, "Sequential sums of squares: each source is adjusted for those above it.")
    return shared.anova_table(fit.name, rows, notes)


def shape_tables(surface: Surface) -> Iterator[Table]:
    if surface.layout.request.order == 2:
        axes = _axes_table(surface)
        yield _kind_table(surface, axes)
        if surface.stationary_point is not None:
            yield _point_table(surface, surface.stationary_point)
        yield axes
    if surface.kind == "PLANE" and any(surface.slopes):
        yield _direction_table(surface)
    if surface.needs_path:
        yield _path_table(surface)


def _held(layout: SurfaceDesign) -> list[str]:
    others = layout.model.design.terms[: layout.request.first_term]
    names = verbatim(", ".join(term_name(term.term) for term in others))
    return [f"Predictions are averaged over {names}, as in the rows used."] if others else []


def _kind_table(surface: Surface, axes: Table) -> Table:
    point, fit, kind = surface.stationary_point, surface.fit, surface.kind
    figures: list[Value] = [None] * 6
    notes = [_EXPLANATIONS[kind]] if kind in _EXPLANATIONS else []
    if point is not None:
        functions = surface.layout.values_at([point])
        (value,) = fit.estimate(functions).fractions()
        (variance,) = fit.covariance(functions).variances()
        _, se, _, _, lower, upper = shared.estimate_cells(value, variance.value, variance.df)
        distance = Root(sum((x * x for x in point), Fraction(0)))
        figures = [Wording("Yes" if surface.is_inside else "No"), distance, value, se, lower, upper]
        notes += _held(surface.layout)
        if not surface.is_inside:
            notes.append("The point is outside the design, where the surface may not hold.")
    values, greatest = surface.spectrum.values, max(map(abs, surface.spectrum.values))
    flat = [
        number
        for number, (value, row) in enumerate(zip(values, axes.rows, strict=True), 1)
        if value
        and (abs(value) < _FLAT * greatest or (isinstance(row[3], float) and row[3] > _ALPHA))
    ]
    if flat:
        notes.append(
            f"The curvature along {'axes' if flat[1:] else 'axis'} {listed(flat)} is slight, or "
            "not significant at .05. The true surface may be a ridge, so the point is uncertain."
        )
    columns = [
        Column("inside", "Inside the design", Kind.TEXT),
        Column("distance", "Coded distance from the centre"),
        *(_PREDICTED, shared.SE, shared.LOWER, shared.UPPER),
    ]
    entries = [
        (Column("kind", "Kind", Kind.TEXT), Wording(kind.capitalize())),
        *zip(columns, figures, strict=True),
    ]
    return record(
        "surface", f"Shape of the surface of {verbatim(fit.name)}", entries, notes, fit.name
    )


def _point_table(surface: Surface, point: Sequence[Fraction]) -> Table:
    rows = [(s.name, x, s.natural(x)) for s, x in zip(surface.layout.scales, point, strict=True)]
    name, columns = surface.fit.name, [shared.FACTOR, _CODED, _NATURAL]
    title = f"Stationary point of {verbatim(name)}"
    return Table("stationary_point", title, columns, rows, (), name)


def _factor_columns(layout: SurfaceDesign, prefix: str, is_listed: bool = True) -> list[Column]:
    return [
        Column(f"{prefix}{number}", verbatim(scale.name), listed=is_listed)
        for number, scale in enumerate(layout.scales, 1)
    ]


def _near(point: Sequence[Fraction]) -> list[Fraction]:
    """The point rounded to multiples of 1 / `_NEAR`, which keeps its fractions short."""
    return [Fraction(round(x * _NEAR), _NEAR) for x in point]


def _near_root(variance: Fraction | None) -> Decimal | None:
    return None if variance is None else significant(Root(variance), 30)


def _axes_table(surface: Surface) -> Table:
    (values, axes), fit = surface.spectrum, surface.fit
    variances = fit.covariance(surface.layout.curvatures(list(map(_near, axes)))).variances()
    rows: list[list[Value]] = []
    for number, (value, axis, variance) in enumerate(zip(values, axes, variances, strict=True), 1):
        p = (
            t_probability(Root.ratio(value, variance.value), variance.df)
            if variance.value
            else None
        )
        cells = sure(value, abs(value) or 1), _near_root(variance.value), p
        rows.append([number, *cells, *(sure(x, 1) for x in axis)])
    columns = [
        Column("axis", "Axis", Kind.COUNT),
        Column("eigenvalue", "Eigenvalue", rounding=Rounding.ESTIMATE),
        shared.SE,
    ]
    columns += [shared.P, *_factor_columns(surface.layout, "coded")]
    notes = [
        "An eigenvalue is the coefficient of the square along its axis. Its test takes the axis as "
        "known.",
        "The axes are in coded units, and each is signed so that its first entry other than 0 is "
        "positive.",
    ]
    if len(set(values)) < len(values):
        notes.append(
            "Axes with equal eigenvalues may be turned. These follow the factors in order."
        )
    title = f"Canonical axes of {verbatim(fit.name)}"
    return Table("axes", title, columns, rows, notes, fit.name, detail=surface.kind in _PLAIN_KINDS)


def _slope_word(surface: Surface) -> str:
    return "descent" if surface.layout.request.goal == "MIN" else "ascent"


def _direction_table(surface: Surface) -> Table:
    sign, name = -1 if surface.layout.request.goal == "MIN" else 1, surface.fit.name
    square = sum((slope * slope for slope in surface.slopes), Fraction(0))
    rows = [
        (s.name, Root.ratio(sign * slope, square), Root.ratio(sign * slope * s.step, square))
        for s, slope in zip(surface.layout.scales, surface.slopes, strict=True)
    ]
    title = f"Direction of steepest {_slope_word(surface)} for {verbatim(name)}"
    note = "This is the change in each factor for one coded unit along the path."
    return Table("direction", title, [shared.FACTOR, _CODED, _NATURAL], rows, [note], name)


def _path_table(surface: Surface) -> Table:
    layout, fit, is_plane = surface.layout, surface.fit, surface.kind == "PLANE"
    canonical, slopes = surface.spectrum, surface.slopes
    if layout.request.goal == "MIN":
        canonical = spectrum([[-x for x in row] for row in surface.matrix])
        slopes = [-x for x in slopes]
    columns = [Column("distance", "Distance", Kind.STATISTIC), *_factor_columns(layout, "natural")]
    columns += [_PREDICTED, shared.SE, Column("outside", "Outside", Kind.TEXT)]
    columns += _factor_columns(layout, "coded", False)
    title = f"Path of steepest {_slope_word(surface)} for {verbatim(fit.name)}"
    if is_plane and not any(slopes):
        return Table("path", title, columns, [], ["The fitted surface is level."], fit.name)
    radii = [Fraction(step, 2 if is_plane else 4) for step in range(_PATH_STEPS + 1)]
    best = [ridge_point(canonical, slopes, radius) for radius in radii]
    points = [_near(point) for point, _ in best]
    functions = layout.values_at(points)
    values, variances = fit.estimate(functions).fractions(), fit.covariance(functions).variances()
    size = max(map(abs, [*values, *slopes, *canonical.values]))
    rows: list[list[Value]] = []
    for radius, point, value, variance in zip(radii, points, values, variances, strict=True):
        pairs = zip(layout.scales, point, strict=True)
        rows.append(
            [
                radius,
                *(sure(scale.natural(x), scale.step) for scale, x in pairs),
                *(sure(value, size), _near_root(variance.value)),
                None if layout.holds(point, Fraction(10**10, _NEAR)) else "*",
                *(sure(x, 1) for x in point),
            ]
        )
    notes = ["Distances are from the centre, in coded units. The factors are in natural units."]
    if not is_plane:
        notes.append("By ridge analysis: each point is the best at its distance.")
    if not all(is_unique for _, is_unique in best):
        notes.append("Some of these points have a mirror image that is just as good.")
    if not _has_effect(surface):
        notes.append("The surface is not significant at .05, so this path may follow only noise.")
    notes += [*_held(layout), "* marks a point outside the design. Only new runs can confirm it."]
    return Table("path", title, columns, rows, notes, fit.name)


def _has_effect(surface: Surface) -> bool:
    test = surface.fit.joint_test(surface.layout.coefficients[1:])
    assert test is not None
    return test.p is None or test.p <= _ALPHA
