"""The tables of means and of their differences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial

from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.comparison import Comparison
from batchstat.jobs.common.means_tables import Subject, letter_notes, lists_pairs, pairs_table
from batchstat.jobs.common.separation import Difference, Family
from batchstat.jobs.lsqrs.analysis import Model, Response
from batchstat.jobs.lsqrs.means import means_of
from batchstat.jobs.lsqrs.problem import MeansRequest
from batchstat.jobs.lsqrs.strata import Strata
from batchstat.numerics.distributions import Rational, confidence_limits
from batchstat.numerics.exact import Root
from batchstat.numerics.settle import Quotients
from batchstat.report import Mark, Table, Value

NOT_ESTIMABLE = "NON-EST: THIS DEPENDS ON AN EMPTY CELL, OR ON EFFECTS THAT CANNOT BE TOLD APART."
_MEANS_AT_ONCE = 128


class Estimate(Struct, frozen=True):
    value: Fraction
    variance: Fraction | None
    df: Rational


class _Batch(Struct, frozen=True):
    """The covariances of some whole families."""

    places: dict[int, int]
    covariances: Quotients
    loads: Quotients | None


class MeansTables:
    """What one request needs of the design, worked out once for all responses."""

    def __init__(self, model: Model, request: MeansRequest, number: int = 0) -> None:
        self.model, self.request = model, request
        grid, within = model.grid, model.classes_of(request.within)
        classes = grid.with_outer(list(dict.fromkeys([*within, *model.classes_of(request.term)])))
        own = [name for name in classes if name not in within]
        self.means = means_of(model, [*within, *own])
        self.subject = Subject(number, ":".join(own), ":".join(within) or None, request.alpha)
        self._labels = grid.labels(self.means.levels, own)
        self._group_labels: Sequence[str | None] = [None] * len(self._labels)
        groups = grid.keys(self.means.levels, within, len(self._labels)).tolist()
        if within:
            self._group_labels = grid.labels(self.means.levels, within)
        members: dict[int, list[int]] = {}
        for row, group in enumerate(groups):
            members.setdefault(group, []).append(row)
        self._families = list(members.values())
        pairs = sum(len(rows) * (len(rows) - 1) // 2 for rows in self._families)
        if request.comparison and pairs > limits.COMPARED_PAIRS:
            raise InputError(
                f"{self.subject} has {pairs} pairs of means, which is over {limits.COMPARED_PAIRS}",
                "Compare them WITHIN the levels of a class, or leave out COMPARE.",
                self.request.term[0].place,
            )
        self.strata = Strata(model, classes, request.error)
        # The original gave the multiplier of a nested design, to be used with the proper error.
        self._gives_multiplier = bool(request.error) or (
            model.problem.from_cards
            and any(len(grid.closure([n])) > 1 for n in model.design.factors)
        )

    @cached_property
    def _batches(self) -> dict[int, _Batch]:
        """For each mean, the batch that holds its family."""
        batches: dict[int, _Batch] = {}
        rows: list[int] = []
        for family in self._families:
            rows += family
            if len(rows) >= _MEANS_AT_ONCE or family is self._families[-1]:
                averages = self.means.averages[rows]
                covariances = self.model.squares.fit.covariances(averages.functions)
                places = {row: place for place, row in enumerate(rows)}
                batches |= dict.fromkeys(
                    rows, _Batch(places, covariances, self.strata.loads(averages))
                )
                rows = []
        return batches

    @cached_property
    def _multipliers(self) -> list[tuple[Fraction, Fraction | None]]:
        averages = self.means.averages
        if self.request.comparison:
            found = [(batch, batch.places[row]) for row, batch in self._batches.items()]
            multipliers = [b.covariances.value(b.covariances.tops[i, i]) for b, i in found]
        else:
            multipliers = self.model.squares.fit.covariances(averages.functions, True).fractions()
        return [(m, self.strata.load(averages, row)) for row, m in enumerate(multipliers)]

    def estimates(self, response: Response) -> list[Estimate | None]:
        averages, errors = self.means.averages, self.strata.of(response)
        values = response.solution.estimates(averages.functions).fractions()
        return [
            None if defect else Estimate(value, *errors.variance(*parts))
            for value, parts, defect in zip(
                values, self._multipliers, averages.defects, strict=True
            )
        ]

    def _separated(self, response: Response, comparison: Comparison) -> list[Family]:
        averages, errors = self.means.averages, self.strata.of(response)
        found, defects = response.solution.estimates(averages.functions), averages.defects
        tops, batches = found.tops.tolist(), self._batches

        def difference(rows: list[int], i: int, j: int) -> Difference | None:
            i, j = rows[i], rows[j]
            if defects[i] != defects[j]:
                return None
            batch = batches[i]
            places = batch.places[i], batch.places[j]
            multiplier = _of_difference(batch.covariances, *places)
            load = None if batch.loads is None else _of_difference(batch.loads, *places)
            variance, df = errors.variance(multiplier, load)
            shown = multiplier if self._gives_multiplier else None
            return Difference(found.value(tops[i] - tops[j]), variance, df, shown)

        return [
            Family(
                comparison,
                [self._labels[row] for row in rows],
                partial(difference, rows),
                self._group_labels[rows[0]],
            )
            for rows in self._families
        ]

    def tables(self, response: Response, separate: bool, notes: Sequence[str]) -> Iterator[Table]:
        comparison = self.request.comparison if separate else None
        families = self._separated(response, comparison) if comparison else []
        listing = bool(families) and lists_pairs(families, "PAIRS" in self.model.problem.prints)
        letters = [text for family in families for text in family.letters]
        estimates = self.estimates(response)
        whole_df = all(e is None or e.df.denominator == 1 for e in estimates)
        subject, keys = self.subject, self.subject.keys(families)
        rows = [
            [subject.term, group, label, count, *self._cells(estimate, whole_df), letter, *keys]
            for group, label, count, estimate, letter in zip(
                self._group_labels,
                self._labels,
                self.means.counts,
                estimates,
                letters or [None] * len(estimates),
                strict=True,
            )
        ]
        columns = [*subject.opening_columns(), shared.COUNT, *subject.means_columns(whole_df)]
        notes = [*self._assumptions(), *[NOT_ESTIMABLE] * (None in estimates), *notes]
        notes += letter_notes(families, listing) if families else []
        title = f"LEAST-SQUARES MEANS OF {response.name} FOR {subject}"
        yield Table("means", title, columns, rows, notes, response.name)
        if listing:
            remarks = [
                "THE MULTIPLIER TIMES AN ERROR MEAN SQUARE IS THE VARIANCE OF THE DIFFERENCE."
            ]
            remarks *= self._gives_multiplier and not self.strata.is_split
            yield pairs_table(subject, response.name, families, [*remarks, *self._error_notes()])

    def _cells(self, estimate: Estimate | None, whole_df: bool) -> list[Value]:
        if estimate is None:
            return [Mark.NON_ESTIMABLE, None, None, None, None]
        value, variance, df = estimate.value, estimate.variance, estimate.df
        if not variance:
            return [value, variance, None, None, None]
        bounds = confidence_limits(value, variance, df, self.request.alpha)
        return [value, Root(variance), int(df) if whole_df else Fraction(df), *bounds]

    def _assumptions(self) -> Iterator[str]:
        model = self.model
        fixed = set(self.means.classes)
        fixed |= {outer for inner, outer in model.grid.nested_in_data if inner in fixed}
        if over := [name for name in model.design.factors if name not in fixed]:
            yield f"AVERAGED WITH EQUAL WEIGHTS OVER THE LEVELS OF {', '.join(over)}."
        for inner, outer in model.grid.nested_in_data:
            yield f"EACH LEVEL OF {inner} OCCURS WITH ONLY ONE OF {outer}, AND IS TAKEN AS NESTED."
        if model.covariates:
            yield f"COVARIATES ARE HELD AT THEIR MEANS: {', '.join(model.covariates)}."
        yield from self._error_notes()

    def _error_notes(self) -> Iterator[str]:
        strata, own = self.strata, {*self.request.term, *self.request.within}
        if strata.is_split:
            yield (
                f"THE ERRORS ARE {strata.name} AND THE RESIDUAL. WHERE BOTH COUNT, THEY ARE "
                "COMBINED, WITH SATTERTHWAITE'S DEGREES OF FREEDOM."
            )
        elif strata.name:
            yield f"THE ERROR IS THE MEAN SQUARE OF {strata.name}."
        elif errors := [t.error for t in self.model.problem.tests if set(t.term) <= own]:
            error = ":".join(map(str, errors[-1]))
            yield f"THE ERROR HERE IS THE RESIDUAL. TO USE THAT OF THE TEST, ADD ERROR={error}."


def _of_difference(products: Quotients, i: int, j: int) -> Fraction:
    tops = products.tops
    return products.value(tops[i, i] + tops[j, j] - 2 * tops[i, j])
