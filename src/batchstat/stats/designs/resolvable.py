"""Resolvable incomplete blocks: square lattices, alpha designs, and their efficiency factor.

A design is an array with a row for each replicate, which gives each entry's block in it.

With r replicates in blocks of k, let W count the entries that two different blocks share. The
average variance of a difference rises with the sum over j of trace(W^j) / ((r - 1) k)^j. The
interchange search lowers the terms up to j = 4, which it can do in integers.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from batchstat.numerics.arrays import IndexMatrix, IntegerMatrix, Integers
from batchstat.numerics.linear.normal_equations import LinearFunctions, NormalEquations
from batchstat.numerics.linear.sweep import Sweep
from batchstat.numerics.precision import integers
from batchstat.numerics.sums.products import CrossProducts
from batchstat.stats.designs.galois import galois_field, prime_power
from batchstat.stats.designs.generator import SEARCH_SEED, Generator

_MOST_STEPS, _STEPS_FOR_A_PLOT, _WORK = 8_000, 60, 400_000_000
_FEW_BLOCKS = 40  # up to here, the ends of the search are ranked by exact efficiency


def most_lattice_replicates(side: int) -> int:
    """The most replicates that can be built: 3 for any side, side + 1 for a prime power."""
    return side + 1 if prime_power(side) else 3


def square_lattice(side: int, replicates: int) -> IndexMatrix:
    """A square lattice: entry (a, b) is in block a, then b, then b - m a for m = 1, 2, ..."""
    rows = np.arange(side * side) // side
    return np.vstack([rows, _alpha_array_design(side * side, side, replicates - 1)])


def _alpha_array_design(entries: int, blocks: int, replicates: int) -> IndexMatrix:
    """Patterson and Williams's construction, with the multiplication table as generating array."""
    row, place = np.divmod(np.arange(entries), blocks)
    replicate = np.arange(replicates)[:, None]
    power = prime_power(blocks)
    if power and power[1] > 1 and entries // blocks > blocks // power[0]:
        # With fewer rows than that, the field's shifts would leave the blocks disconnected.
        field = galois_field(*power)
        design: IndexMatrix = field.minus[place, field.times[replicate % blocks, row % blocks]]
    else:
        design = (place - replicate * row) % blocks
    return design


def alpha_design(entries: int, blocks: int, replicates: int) -> IndexMatrix:
    """The best design found with `blocks` blocks a replicate, whose sizes differ by one at most.

    Every block has two plots or more.
    """
    if entries == blocks * blocks and replicates <= most_lattice_replicates(blocks):
        return square_lattice(blocks, replicates)  # which is known to be optimal
    connected = (
        design for design in _candidates(entries, blocks, replicates) if _is_connected(design)
    )
    if blocks * replicates <= _FEW_BLOCKS:
        return min(connected, key=_exact_variance)
    return min(connected, key=lambda design: _Interchange(design).criterion())


def _candidates(entries: int, blocks: int, replicates: int) -> Iterator[IndexMatrix]:
    """The alpha design, which is connected, and the ends of descents from it and random starts."""
    generator, plots = Generator(SEARCH_SEED), entries * replicates
    work = (blocks * replicates) ** 2 + 4 * plots * replicates
    steps = min(_MOST_STEPS, _STEPS_FOR_A_PLOT * plots, _WORK // work)
    cyclic = _alpha_array_design(entries, blocks, replicates)
    yield cyclic
    start, allowed = cyclic.copy(), steps // 3
    while steps > 0:
        steps -= _Interchange(start).descend(allowed)
        yield start
        start, allowed = np.array([generator.shuffled(row) for row in cyclic.tolist()]), steps


class _Interchange:
    """The interchange search, which alters a design in place and updates W, W^2 and W^3.

    To exchange two entries in one replicate adds u d' + d u' to W, where u is the difference of
    their blocks there, and d is the difference of their blocks in the other replicates.
    """

    def __init__(self, design: IndexMatrix) -> None:
        self._design, self._blocks = design, _numbered_through(design)
        shared = _shared_entries(design)
        self._scale = (len(design) - 1) * int(shared.diagonal().max())
        np.fill_diagonal(shared, 0)
        square = integers.matmul(shared, shared)
        self._powers = np.array([shared, square, integers.matmul(square, shared)], np.int64)

    def criterion(self) -> int:
        """The terms for j = 2, 3 and 4, times the denominator of the last."""
        traces = (self._powers * self._powers[0]).sum(axis=2).astype(object).sum(axis=1)
        return int((traces[0] * self._scale + traces[1]) * self._scale + traces[2])

    def descend(self, most_steps: int) -> int:
        """Give each plot in turn its best exchange until none gains, and count the steps."""
        replicates, entries = self._design.shape
        steps = unmoved = 0
        while steps < most_steps and unmoved < replicates * entries:
            entry, replicate = divmod(steps % (replicates * entries), replicates)
            changes = self._changes(replicate, entry)
            steps, unmoved = steps + 1, unmoved + 1
            if changes[other := int(changes.argmin())] < 0:
                self._exchange(replicate, entry, other)
                unmoved = 0
        return steps

    def _changes(self, replicate: int, entry: int) -> Integers:
        """What exchanging this entry with each other would add to the criterion."""
        powers, here = self._powers, self._blocks[replicate]
        elsewhere = np.delete(self._blocks, replicate, axis=0)
        block, entry_blocks = here[entry], elsewhere[:, entry]
        rows = powers[:, entry_blocks].sum(axis=1)
        # The forms u'Pd, u'Pu and d'Pd, for each power P.
        ud = rows[:, here] - rows[:, [block]]
        ud += (powers[:, block][:, elsewhere] - powers[:, here, elsewhere]).sum(axis=1)
        uu = powers[1, here, here] + powers[1, block, block] - 2 * powers[1, block, here]
        dd = powers[:2, elsewhere[:, None], elsewhere].sum(axis=(1, 2))
        dd += dd[:, [entry]] - 2 * rows[:2, elsewhere].sum(axis=1)
        length = 2 * (elsewhere != entry_blocks[:, None]).sum(
            axis=0
        )  # d'd; u'u is 2, and u'Wu is 0
        second = 4 * (ud[0] + length)
        third = 6 * (ud[1] + dd[0])
        fourth = 8 * (ud[2] + dd[1] + length * length) + 4 * length * uu
        fourth += 4 * ud[0] * (ud[0] + 4 * length)
        return np.where(here == block, 0, (second * self._scale + third) * self._scale + fourth)

    def _exchange(self, replicate: int, entry: int, other: int) -> None:
        powers, blocks = self._powers, self._blocks
        ud = np.zeros((2, powers.shape[1]), np.int64)
        ud[1, blocks[:, entry]] += 1
        ud[1, blocks[:, other]] -= 1
        pair = blocks[replicate, [entry, other]]
        ud[0, pair], ud[1, pair] = (-1, 1), 0
        touched = np.flatnonzero(ud.any(axis=0))
        # With V the new W, V^j - W^j is the sum over i of V^i (V - W) W^(j - 1 - i).
        old = [ud[::-1], *(ud[::-1, touched] @ power[touched] for power in powers[:2])]
        new = [ud]
        for j, power in enumerate(powers):
            power += integers.matmul(np.vstack(new).T, np.vstack(old[j::-1]))
            new.append(ud[:, touched] @ power[touched])
        for array in (blocks, self._design):
            array[replicate, [entry, other]] = array[replicate, [other, entry]]


def efficiency_factor(design: IndexMatrix) -> Fraction:
    """The harmonic mean of the canonical efficiency factors, by way of the dual design."""
    matrix, weights = _dual_information(design)
    size = len(matrix) - 1  # the last block's effect is held at zero
    equations = NormalEquations(CrossProducts(matrix[:size, :size], (0,) * size), size)
    trace = sum(int(weights[block]) * equations.inverse(block, block) for block in range(size))
    form = equations.covariances(LinearFunctions(weights[None, :size]), diagonal=True)
    entries = design.shape[1]
    total = trace - form.value(form.numerators[0]) / int(weights.sum()) + entries - len(matrix)
    return equations.trusted_proportion((entries - 1) / total)


def _exact_variance(design: IndexMatrix) -> Fraction:
    """The part of `efficiency_factor` that varies, always exact, so that ties are true ones."""
    matrix, weights = _dual_information(design)
    size = len(matrix) - 1
    matrix[size], matrix[:, size], matrix[size, size] = weights, weights, 0
    sweep = Sweep(CrossProducts(matrix, (0,) * len(matrix)))
    for block in range(size):
        sweep.sweep(block)
    trace = sum(int(weights[block]) * sweep.residual(block, block) for block in range(size))
    return sweep.residual(size, size) / int(weights.sum()) - trace


def concurrence_counts(design: IndexMatrix) -> list[int]:
    """How many pairs of entries share no block, one block, and so on."""
    counts = np.zeros(len(design) + 1, np.int64)
    for entry in range(design.shape[1]):
        shared = (design[:, :entry] == design[:, [entry]]).sum(axis=0)
        counts += np.bincount(shared, minlength=len(counts))
    return [int(count) for count in counts]


def _numbered_through(design: IndexMatrix) -> IndexMatrix:
    blocks: IndexMatrix = design + (design.max() + 1) * np.arange(len(design))[:, None]
    return blocks


def _shared_entries(design: IndexMatrix) -> IntegerMatrix:
    """N'N, for the incidence matrix N of entries in blocks."""
    blocks = _numbered_through(design)
    count = int(blocks.max()) + 1
    pairs = (blocks[:, None] * count + blocks).ravel()
    return np.bincount(pairs, minlength=count * count).reshape(count, count)


def _dual_information(design: IndexMatrix) -> tuple[IntegerMatrix, Integers]:
    """r K - N'N, and the diagonal of r K, where K has the sizes of the blocks."""
    shared = _shared_entries(design)
    weights = len(design) * shared.diagonal()
    return np.diag(weights) - shared, weights


def _is_connected(design: IndexMatrix) -> bool:
    linked = _shared_entries(design) > 0
    reached = latest = linked[0].copy()
    while (latest := linked[latest].any(axis=0) & ~reached).any():
        reached |= latest
    return bool(reached.all())
