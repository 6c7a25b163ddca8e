"""The punched cards of orthonormal polynomials, which CURVLN writes and NOVAN reads."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from operator import mul

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import InputError
from batchstat.formats.cards.card import Card, Segment
from batchstat.formats.cards.layout import Field, Layout, ListLayout
from batchstat.formats.cards.reader import CardReader
from batchstat.numerics.precision.exact import Root, significant
from batchstat.numerics.sums.tensor import (
    Tensor,
    Vector,
    in_lowest_terms,
    orthogonalised,
    polynomials,
)
from batchstat.tape.cards import CardTape
from batchstat.tape.reel import ReelReader

GREATEST_ORDER = 9
PUNCHED_DIGITS = 8

# Card precision allows for seven decimals, and for the single-precision arithmetic of old decks.
_ALIKE = Fraction(2, 10**7)
_ORTHONORMAL = Fraction(1, 10**6)
# Whole numbers to look for in a vector: the greatest, and the error allowed. A spacing may have
# large ones, if they fit all eight digits.
_SMALL, _LARGE = (300, float(_ALIKE)), (100_000, 1.5e-8)

ORDER_CARD = Layout(
    "order card",
    (
        Field(
            "ORDER",
            "I1",
            "the tensor's number of levels; 0 ends the tensors",
            sense=lambda n: f"a tensor for {n} levels follows" if n else "no more tensors",
        ),
    ),
)
VECTOR_CARDS = ListLayout("vector cards", "(5X,5E15.7)", 5, "each vector starts on a new card")


def tensor_cards(vectors: Sequence[Sequence[Root]]) -> Iterator[str]:
    """The punched cards of the vectors, after an order card if they make a whole tensor."""
    if len(vectors) == len(vectors[0]) <= GREATEST_ORDER:
        yield str(len(vectors))
    first, per_card = VECTOR_CARDS.slots[0], VECTOR_CARDS.per_card
    for vector in vectors:
        for start in range(0, len(vector), per_card):
            fields = (
                _punched(value).rjust(first.width) for value in vector[start : start + per_card]
            )
            yield " " * first.start + "".join(fields)


def _punched(value: Root) -> str:
    rounded = significant(value, PUNCHED_DIGITS)
    mantissa = f"{rounded:.{PUNCHED_DIGITS - 1}E}".partition("E")[0]
    return f"{mantissa}E{rounded.adjusted() if rounded else 0:+03d}"


class SuppliedTensor(Struct, frozen=True):
    tensor: Tensor
    spacing: Vector | None  # the points whose polynomials it is, if it is such
    is_rounded: bool  # no exact vectors were recognised, so it has only the digits punched


def read_tensors(cards: CardReader, ends: Callable[[Card], bool]) -> dict[int, SuppliedTensor]:
    """Tensors by their order, up to an order of 0, a card that `ends` them, or the last card."""
    tensors: dict[int, SuppliedTensor] = {}
    while (card := cards.skip_blank_cards()) and not ends(card):
        head = cards.read(ORDER_CARD)
        if not re.fullmatch(r"[02-9](\s.*)?", card.content):
            raise card.error(
                "a tensor's order, from 2 to 9, or the 0 that ends the tensors, is due in column 1",
                "Each tensor is whole: its order card, then as many vectors. CURVLN punches one "
                f"only when its degree is N - 1 and N is at most {GREATEST_ORDER}.",
            )
        order = head.integer("ORDER")
        if not order:
            break
        supplied = _exact(_read_vectors(cards, order))
        if tensors.setdefault(order, supplied) != supplied:
            raise head.error(
                "ORDER",
                f"this is a second tensor of order {order}",
                "Factors with as many levels share one tensor, so remove this one. For different "
                "spacings, then run `batchstat convert`, and put each factor's true levels in the "
                "table that it writes.",
            )
    return tensors


def tensors_on_tape(reel: ReelReader, unit: int) -> dict[int, SuppliedTensor]:
    lines = list(CardTape(reel).cards())
    cards = CardReader([Segment.of(lines, reel.name, label=f"UNIT {unit}, CARD")])
    tensors = read_tensors(cards, lambda _: False)
    if card := cards.skip_blank_cards():
        raise card.error("cards follow the 0 that ends the tensors", "Keep only tensors on it.")
    if not tensors:
        raise reel.error(f"{reel.name} holds no tensor", "Have CURVLN punch one, with flag L5.")
    return tensors


def _read_vectors(cards: CardReader, order: int) -> list[list[Fraction]]:
    vectors: list[list[Fraction]] = []
    for number in range(1, order + 1):
        name = f"vector {number} of the tensor of order {order}"
        values = cards.read_values(VECTOR_CARDS, order, f"the entries of {name}")
        vectors.append(vector := values.cells.numbers.fractions())
        *across, length = (sum(map(mul, other, vector)) for other in vectors)
        faults = [
            f"is not orthogonal to vector {other}"
            for other, product in enumerate(across, 1)
            if abs(product) > _ORTHONORMAL
        ]
        if abs(length - 1) > _ORTHONORMAL:
            faults = ["does not have a length of 1"]
        elif number == 1 and max(vector) - min(vector) > _ALIKE:
            faults = ["is not constant"]
        if not values.cells.present.all():
            faults = ["lacks a value"]
        if faults:
            hint = "A tensor is orthonormal, with a constant first vector. Punch seven decimals."
            card = values.place(0)
            raise InputError(
                f"{name} {faults[0]}", hint, replace(card, end=len(card.text.rstrip()))
            )
    return vectors


def _exact(punched: Sequence[Sequence[Fraction]]) -> SuppliedTensor:
    """The exactly orthogonal tensor that the punched digits stand for."""
    steps = [value - min(punched[1]) for value in punched[1]]
    spacing = _simple(steps, *_SMALL) or _simple(steps, *_LARGE)
    if spacing and len(set(spacing)) == len(spacing):
        signed = tuple(
            tuple(-entry for entry in vector) if sum(map(mul, vector, as_punched)) < 0 else vector
            for vector, as_punched in zip(polynomials(spacing).vectors, punched, strict=True)
        )
        tensor = Tensor(((1,) * len(spacing), *signed[1:]))
        if _agrees(tensor, punched):
            return SuppliedTensor(tensor, spacing, False)
    constant = (1,) * len(punched)
    contrasts = [vector for as_punched in punched[1:] if (vector := _simple(as_punched, *_SMALL))]
    if len(contrasts) == len(punched) - 1:
        tensor = orthogonalised([constant, *contrasts])
        if _agrees(tensor, punched):
            return SuppliedTensor(tensor, None, False)
    return SuppliedTensor(
        orthogonalised([constant, *map(in_lowest_terms, punched[1:])]), None, True
    )


def _simple(values: Sequence[Fraction], most: int, slack: float) -> Vector | None:
    """The smallest whole numbers that are in these proportions, to card precision."""
    greatest = max(map(abs, values))
    proportions = np.array([float(value / greatest) for value in values])
    sizes = np.arange(1.0, most + 1)[:, None]
    nearest = np.rint(sizes * proportions)
    fits = (np.abs(nearest / sizes - proportions) <= slack / float(greatest)).all(axis=1)
    return tuple(int(entry) for entry in nearest[fits.argmax()]) if fits.any() else None


def _agrees(tensor: Tensor, punched: Sequence[Sequence[Fraction]]) -> bool:
    return all(
        abs(float(Root.ratio(Fraction(entry), Fraction(norm))) - value) <= _ALIKE
        for vector, norm, as_punched in zip(
            tensor.vectors[1:], tensor.norms[1:], punched[1:], strict=True
        )
        for entry, value in zip(vector, as_punched, strict=True)
    )
