"""The best subsets of a regression's terms, by branch and bound.

The tree is the dropping-column tree of Gatu and Kontoghiorghes (2006). A node is a model, some of
whose terms are fixed. Its i-th child drops the i-th free term and fixes those before it. Dropping
a term cannot lower the residual sum of squares, so a branch is cut when its first model is already
worse than the leaders of every size in it. Putting the costliest terms first makes that common.

A node holds [[G, b], [b', -RSS]] for its free columns, where G is the inverse of X'X. To hold a
coefficient at zero is then one step of symmetric elimination. That is done in `decimal`, with
digits to spare for the condition of X'X, so that a sum of squares is right to well within 10**-25
of the full model's. Two that are closer than that are a tie. Dependencies among the columns are
carried beside it as exact null vectors, so no rank rests on a tolerance.

Where all terms matter alike, few branches are cut. So a branch with no dependency left is first
sifted in floating point, many models at a time. The error there is within a margin that the
condition number gives, and every model that could lead within that margin is worked out again.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from math import gcd
from typing import NamedTuple

import numpy as np

from batchstat.numerics.arrays import Objects
from batchstat.numerics.columns.decimals import Ratios
from batchstat.numerics.linear.sweep import Sweep
from batchstat.numerics.precision.exact import precision, significant
from batchstat.numerics.sums.products import CrossProducts

_TIE_DIGITS, _GUARD_DIGITS = 25, 8
_STEP_WORK = 150  # the fixed cost of an elimination, in entries
_SIFTED_TERMS, _SIFTED_ENTRIES = range(4, 20), 2**23
_FLOATS_PER_ENTRY = 20  # that take as long as one in decimal
_FLOAT_ERROR, _WIDEST_MARGIN = Fraction(1, 10**13), Fraction(1, 100)
_NO_BOUND = Decimal("Infinity")


class SearchTooLongError(Exception):
    pass


class Subset(NamedTuple):
    terms: tuple[int, ...]
    size: int  # the rank of its columns, after those that every model has
    residual_ss: Decimal


class _Node(NamedTuple):
    columns: list[int]  # the free ones
    matrix: Objects
    null: list[dict[int, int]]  # the entries that are not zero
    size: int


def best_subsets(
    sums: CrossProducts,
    terms: Sequence[Sequence[int]],
    dependents: Sequence[frozenset[int]],
    best: int,
    most_work: int,
) -> list[Subset]:
    """Up to `best` models of each size, in order. A model with a term that adds nothing is not one.

    `terms` has each term's columns, and any others are in every model. The response comes last,
    and must not be fitted exactly. A term's `dependents` are itself and all that cannot stay
    without it. In a tie, fewer terms come first, and then earlier ones.
    """
    response, sweep = len(sums.powers) - 1, Sweep(sums)
    for column in range(response):
        if not sweep.is_dependent(column):
            sweep.sweep(column)
    kept, columns = set(sweep.swept), [column for term in terms for column in term]
    null = []
    for lost in (column for column in range(response) if column not in kept):
        vector = {c: sweep.coefficient(c, lost) for c in sweep.swept} | {lost: Fraction(-1)}
        whole = Ratios.of(list(vector.values())).numerators.tolist()
        null.append({c: entry for c, entry in zip(vector, whole, strict=True) if entry})
    left = sweep.residual(response, response)
    slopes = [sweep.coefficient(c, response) if c in kept else Fraction(0) for c in columns]
    exact = [
        [*(sweep.inverse(i, j) if {i, j} <= kept else Fraction(0) for j in columns), slope]
        for i, slope in zip(columns, slopes, strict=True)
    ]
    exact.append([*slopes, -left])
    condition, about_mean = _condition(sums, sweep, columns, null), len(columns) < response
    # Elimination loses at most about the square of that, and more as the fit nears exactness.
    loss = condition**2 * sums.sum_of_squares(response, about_mean) / left
    digits = _TIE_DIGITS + _GUARD_DIGITS + max(0, significant(loss, 1).adjusted())
    can_sift = condition * _FLOAT_ERROR < _WIDEST_MARGIN and digits < 200
    margin = float(condition * _FLOAT_ERROR) if can_sift else None
    with localcontext(precision(digits)):
        matrix = np.array([[significant(entry, digits) for entry in row] for row in exact], object)
        root = _Node(columns, matrix, null, len(kept.intersection(columns)))
        search = _Search(terms, dependents, best, root, margin, most_work)
        every = frozenset(range(len(terms)))
        search.offer(every, root.size, -matrix[-1, -1])
        search.visit(root, every, sorted(every))
    return [subset for of_one_size in search.leaders[1:] for subset in of_one_size]


def _condition(
    sums: CrossProducts, sweep: Sweep, columns: Sequence[int], null: Sequence[dict[int, int]]
) -> Fraction:
    """A bound on the condition number of the scaled matrix, from the variance inflations.

    A dependency lets one column stand for another, which can worsen it by the square of the ratio
    of their parts in the dependency.
    """
    about_mean = len(columns) < len(sums.powers) - 1
    squares = {c: sums.sum_of_squares(c, about_mean) for c in columns}
    condition = len(columns) * sum(
        (squares[c] * sweep.inverse(c, c) for c in sweep.swept if c in squares), Fraction(1)
    )
    for vector in null:
        parts = [squares[c] * entry**2 for c, entry in vector.items() if squares.get(c)]
        condition *= max(parts) / min(parts) if parts else 1
    return max(condition, Fraction(1))


def _without_column(
    null: Sequence[dict[int, int]], column: int
) -> tuple[dict[int, int] | None, list[dict[int, int]]]:
    """A dependency that uses the column, if any does, and those that are left without it."""
    pivot = next((vector for vector in null if column in vector), None)
    left = []
    for vector in null:
        if pivot is None or column not in vector:
            left.append(vector)
        elif vector is not pivot:
            eliminated = {
                c: vector.get(c, 0) * pivot[column] - pivot.get(c, 0) * vector[column]
                for c in sorted({*vector, *pivot})
            }
            common = gcd(*eliminated.values())
            left.append({c: entry // common for c, entry in eliminated.items() if entry})
    return pivot, left


class _Search:
    def __init__(
        self,
        terms: Sequence[Sequence[int]],
        dependents: Sequence[frozenset[int]],
        best: int,
        root: _Node,
        margin: float | None,
        most_work: int,
    ) -> None:
        self._terms, self._dependents, self._best, self._root = terms, dependents, best, root
        self._margin, self._work_left = margin, most_work
        self._tie = -root.matrix[-1, -1].scaleb(-_TIE_DIGITS)
        self.leaders: list[list[Subset]] = [[] for _ in range(root.size + 1)]
        # What a model of each size must not exceed, to be among the leaders.
        self._bounds = [-_NO_BOUND] + [_NO_BOUND] * root.size

    def visit(self, node: _Node, model: frozenset[int], free: Sequence[int]) -> None:
        fixed = model.difference(free)
        if self._root.null and self._has_idle_term(fixed, self._size(fixed), model):
            return
        if self._margin and not node.null and len(free) in _SIFTED_TERMS:
            width = len(node.columns) // len(free) + 1
            if width**2 << len(free) <= _SIFTED_ENTRIES:
                self._sift(node, model, free, self._margin)
                return
        children = []
        places = {column: at for at, column in enumerate(node.columns)}
        diagonal, slopes = node.matrix.diagonal().tolist(), node.matrix[-1].tolist()
        self._spend(_STEP_WORK * len(free) // 8)
        for term in free:
            gone = self._dependents[term] & model
            if gone & fixed:
                continue
            columns = self._columns(gone)
            if len(columns) == 1 and not any(columns[0] in vector for vector in node.null):
                at = places[columns[0]]
                size, ss = node.size - 1, slopes[at] * slopes[at] / diagonal[at] - slopes[-1]
            else:
                alone = self._dropped(node, columns, [])
                size, ss = alone.size, -alone.matrix[0, 0]
            children.append((ss, len(gone), term, gone, size))
        children.sort(key=lambda child: child[:3], reverse=True)
        # Terms in a dependency are fixed first, so that most branches are free of it.
        tied = {column for vector in node.null for column in vector}
        children.sort(key=lambda child: tied.isdisjoint(self._columns(child[3])))
        order = [child[2] for child in children]
        for at, (ss, _, _, gone, size) in reversed(list(enumerate(children))):
            if not gone.isdisjoint(order[:at]):
                continue
            self.offer(model - gone, size, ss)
            rest = [term for term in order[at + 1 :] if term not in gone]
            if any(
                ss <= self._bounds[reachable]
                for reachable in self._sizes(size, rest, len(node.null))
            ):
                child = self._dropped(node, self._columns(gone), self._columns(rest))
                self.visit(child, model - gone, rest)

    def _sift(self, node: _Node, model: frozenset[int], free: Sequence[int], margin: float) -> None:
        """Offer the models below a node, after keeping and dropping each term in turn in floats.

        Only elementwise IEEE operations are used, so the work done is the same on every machine.
        """
        fixed, unit = model.difference(free), -node.matrix[-1, -1]
        order = [term for term in free if not self._dependents[term] & fixed]
        order.sort(key=lambda term: -len(self._dependents[term]))  # margins first
        places = {column: at for at, column in enumerate(node.columns)}
        chosen = np.array([*(places[c] for term in order for c in self._terms[term]), len(places)])
        exact = node.matrix.take(chosen, 0).take(chosen, 1)
        scales = np.array([1 / abs(entry).sqrt() for entry in exact.diagonal()], object)
        matrices = (exact * scales * scales[:, None]).astype(float)[:, :, None]
        # By size, the worst sum of squares that can still lead, after each term is decided.
        reach = [np.array([float(bound / unit) for bound in self._bounds]) * (1 + margin)]
        for term in order[:0:-1]:
            width = len(self._terms[term])
            fallen = np.concatenate([np.full(width, -np.inf), reach[0]])[: len(reach[0])]
            reach.insert(0, np.maximum(reach[0], fallen))
        gone, sizes = np.zeros(1, np.int64), np.array([node.size])
        for at, term in enumerate(order):
            self._spend(_STEP_WORK + matrices.size // _FLOATS_PER_ENTRY)
            width, dropped = len(self._terms[term]), matrices
            for _ in range(width):
                edge = dropped[0, 1:]
                dropped = dropped[1:, 1:] - (edge / dropped[0, 0])[:, None] * edge
            margins = sum(1 << k for k in range(at) if term in self._dependents[order[k]])
            stays = (gone & margins == 0) & (-matrices[-1, -1] <= reach[at][sizes])
            goes = -dropped[-1, -1] <= reach[at][sizes - width]
            parts = matrices[width:, width:].compress(stays, 2), dropped.compress(goes, 2)
            matrices = np.concatenate(parts, 2)
            gone = np.concatenate([gone[stays], gone[goes] | 1 << at])
            sizes = np.concatenate([sizes[stays], sizes[goes] - width])
            if not len(gone):
                return
        near = -matrices[-1, -1]
        for size in np.unique(sizes).tolist():
            (candidates,) = ((sizes == size) & (gone != 0)).nonzero()
            for index in candidates[near[candidates].argsort(kind="stable")].tolist():
                if near[index] > float(self._bounds[size] / unit) * (1 + margin):
                    break
                terms = {term for at, term in enumerate(order) if gone[index] >> at & 1}
                alone = self._dropped(node, self._columns(terms), [])
                self.offer(model - terms, size, -alone.matrix[0, 0])

    def offer(self, model: frozenset[int], size: int, ss: Decimal) -> None:
        if ss > self._bounds[size] or self._has_idle_term(model, size, model):
            return
        new, leaders = Subset(tuple(sorted(model)), size, ss), self.leaders[size]
        leaders.insert(sum(self._precedes(other, new) for other in leaders), new)
        del leaders[self._best :]
        if len(leaders) == self._best:
            self._bounds[size] = leaders[-1].residual_ss + self._tie

    def _precedes(self, one: Subset, other: Subset) -> bool:
        if abs(one.residual_ss - other.residual_ss) > self._tie:
            return one.residual_ss < other.residual_ss
        return (len(one.terms), one.terms) < (len(other.terms), other.terms)

    def _columns(self, terms: Iterable[int]) -> list[int]:
        return [column for term in sorted(terms) for column in self._terms[term]]

    def _sizes(self, size: int, free: Sequence[int], nullity: int) -> list[int]:
        """The sizes of model that may be reached by dropping some of these terms."""
        falls = 1  # bit k is set if k columns can go
        for term in free:
            falls |= falls << len(self._terms[term])
        for _ in range(nullity):
            falls |= falls >> 1
        least = 0 if nullity and free else 1
        return [size - k for k in range(least, min(size, falls.bit_length())) if falls >> k & 1]

    def _has_idle_term(self, model: frozenset[int], size: int, whole: frozenset[int]) -> bool:
        """Whether a term adds nothing to the rest, and no other term of `whole` needs it."""
        if size == len(self._columns(model)) and all(self._terms[term] for term in model):
            return False
        last = (term for term in model if len(self._dependents[term] & whole) == 1)
        return any(self._size(model - {term}) == size for term in last)

    def _size(self, model: frozenset[int]) -> int:
        null, columns = self._root.null, set(self._columns(model))
        for column in self._root.columns:
            if column not in columns:
                self._spend(_STEP_WORK // 10 * len(null))
                null = _without_column(null, column)[1]
        return len(columns) - len(null)

    def _dropped(self, node: _Node, gone: list[int], free: list[int]) -> _Node:
        """The node with some coefficients held at zero, and only the columns in `free` kept."""
        columns, null, size = [*gone, *free], node.null, node.size
        places = {column: at for at, column in enumerate(node.columns)}
        chosen = np.array([*(places[column] for column in columns), len(places)])
        matrix = node.matrix.take(chosen, 0).take(chosen, 1)
        for at, column in enumerate(gone, 1):
            self._spend(_STEP_WORK + matrix.size)
            corner, edge, matrix = matrix[0, 0], matrix[0, 1:], matrix[1:, 1:]
            pivot, null = _without_column(null, column)
            if pivot is None:
                matrix, size = matrix - np.multiply.outer(edge / corner, edge), size - 1
            else:
                # The others take this column's place, and the fit stays as it is.
                shares = [Decimal(pivot.get(c, 0)) / pivot[column] for c in columns[at:]]
                half = np.array([*shares, Decimal(0)], object)
                half = np.multiply.outer(half, edge - half * (corner / 2))
                matrix = matrix - half - half.T
        return _Node(free, matrix, [v for v in null if not v.keys().isdisjoint(free)], size)

    def _spend(self, work: int) -> None:
        self._work_left -= work
        if self._work_left < 0:
            raise SearchTooLongError
