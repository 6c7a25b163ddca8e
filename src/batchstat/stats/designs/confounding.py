"""Choosing the effects that each replicate of a P^N factorial confounds with blocks.

A replicate's confounding is a subspace of effects. It is held as an array with a row of exponents
for every member, multiples and zero among them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from batchstat.numerics.arrays import IndexMatrix
from batchstat.stats.designs.aberration import Space, minimum_aberration
from batchstat.stats.designs.galois import GaloisField
from batchstat.stats.designs.generator import SEARCH_SEED, Generator
from batchstat.stats.designs.geometry import EffectVector, Geometry

_STARTS = 8


def treatments_of(geometry: Geometry) -> IndexMatrix:
    """A row of levels for each treatment, with the last factor changing fastest."""
    return Space(geometry.field, len(geometry.names)).digits[:, ::-1]


def generated_by(geometry: Geometry, effects: Sequence[EffectVector]) -> IndexMatrix:
    """These effects with all their generalised interactions."""
    field, span = geometry.field, np.zeros((1, len(geometry.names)), np.int64)
    for effect in effects:
        if not (span == effect).all(axis=1).any():
            multiples = field.times[:, list(effect)]
            span = field.minus[span[:, None], multiples].reshape(-1, len(effect))
    return span


def effects_in(geometry: Geometry, subspace: IndexMatrix) -> list[EffectVector]:
    members = set(map(tuple, subspace.tolist()))
    return [effect for effect in geometry.effects if effect in members]


def blocks_of(geometry: Geometry, subspace: IndexMatrix) -> list[list[int]]:
    """The treatments of each block, by number. Blocks are in order of their first treatments."""
    # Members that first appear with each leading factor are in echelon form, and so are a basis.
    members = subspace[subspace.any(axis=1)]
    basis = members[np.unique((members > 0).argmax(axis=1), return_index=True)[1]]
    blocks: dict[tuple[int, ...], list[int]] = {}
    for number, key in enumerate(_product(geometry.field, treatments_of(geometry), basis.T)):
        blocks.setdefault(tuple(key.tolist()), []).append(number)
    return list(blocks.values())


def partial_confounding(
    geometry: Geometry, dimension: int, replicates: int
) -> tuple[list[IndexMatrix], bool]:
    """Each replicate's subspace for blocks of P**dimension plots, and whether it is proved best.

    Every replicate has the same minimum aberration. Each renames factors and levels so as to
    confound what the earlier ones confounded least, main effects first.
    """
    field, everything = geometry.field, treatments_of(geometry)
    best = minimum_aberration(field, dimension, len(geometry.names))
    columns = Space(field, dimension).digits[list(best.columns)]
    first = everything[~_product(field, everything, columns).any(axis=1)]
    units = field.order ** np.arange(len(geometry.names))[::-1]
    orders = (first > 0).sum(axis=1) == np.arange(len(units) + 1)[:, None]
    times_confounded = np.zeros(geometry.size, np.int64)

    def repeats(subspace: IndexMatrix) -> list[int]:
        counts: list[int] = (orders @ times_confounded[subspace @ units])[1:].tolist()
        return counts

    generator, chosen = Generator(SEARCH_SEED), []
    for _ in range(replicates):
        ends, subspace = [], first
        for _ in range(_STARTS):
            while any(least := repeats(subspace)):
                better = min(_renamings(field, subspace), key=repeats)
                if repeats(better) >= least:
                    break
                subspace = better
            ends.append(subspace)
            if not any(least):
                break
            scales = [1 + generator.below(field.order - 1) for _ in units]
            subspace = field.times[first[:, generator.shuffled(range(len(units)))], scales]
        chosen.append(min(ends, key=repeats))
        times_confounded[chosen[-1] @ units] += 1
    return chosen, best.proved


def _renamings(field: GaloisField, subspace: IndexMatrix) -> Iterator[IndexMatrix]:
    """Each subspace made by exchanging two factors, or by multiplying the exponents of one."""
    factors = range(subspace.shape[1])
    for pair in combinations(factors, 2):
        renamed = subspace.copy()
        renamed[:, pair] = subspace[:, pair[::-1]]
        yield renamed
    for factor in factors:
        for scale in range(2, field.order):
            renamed = subspace.copy()
            renamed[:, factor] = field.times[scale, subspace[:, factor]]
            yield renamed


def _product(field: GaloisField, left: IndexMatrix, right: IndexMatrix) -> IndexMatrix:
    """The matrix product over the field."""
    total = np.zeros((len(left), right.shape[1]), np.int64)
    for column, row in zip(left.T, right, strict=True):
        total = field.minus[total, field.minus[0, field.times[column[:, None], row]]]
    return total
