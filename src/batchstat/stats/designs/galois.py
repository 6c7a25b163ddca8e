"""Finite fields. Element i is the polynomial whose coefficients are i's digits in base p."""

from __future__ import annotations

from functools import cache
from itertools import product

import numpy as np
from msgspec import Struct

from batchstat.numerics.arrays import IntegerMatrix, Integers


def prime_power(number: int) -> tuple[int, int] | None:
    """The prime p and the degree m for which p**m is the number, if there are such."""
    prime = next((p for p in range(2, number + 1) if number % p == 0), None)
    if prime is None:
        return None
    degree = 1
    while prime**degree < number:
        degree += 1
    return (prime, degree) if prime**degree == number else None


def digit_difference(left: Integers, right: Integers, prime: int, size: int) -> Integers:
    """Subtract numbers under `size` digit by digit in base `prime`, without borrowing."""
    result: Integers = 0 * (left + right)
    unit = 1
    while unit < size:
        result += (left // unit - right // unit) % prime * unit
        unit *= prime
    return result


class GaloisField(Struct, frozen=True, eq=False, dict=True):
    prime: int
    degree: int
    polynomial: tuple[int, ...]  # Conway's, with the constant term first
    minus: IntegerMatrix  # tables of a - b and a * b
    times: IntegerMatrix

    @property
    def order(self) -> int:
        return len(self.times)

    def inverse(self, element: int) -> int:
        return int(np.argmax(self.times[element] == 1))

    @property
    def polynomial_text(self) -> str:
        powers = ["", "x", *(f"x^{n}" for n in range(2, self.degree + 1))]
        terms = zip(self.polynomial, powers, strict=True)
        return " + ".join(f"{c if c > 1 or not x else ''}{x}" for c, x in [*terms][::-1] if c)


@cache
def galois_field(prime: int, degree: int) -> GaloisField:
    """The field modulo Conway's polynomial.

    That is the first, in his order, whose root x generates the field and whose powers of x that
    lie in the subfields are roots of those fields' own polynomials.
    """
    order = prime**degree
    elements = np.arange(order)
    minus = digit_difference(elements[:, None], elements, prime, order)
    for signed in product(range(prime), repeat=degree):
        lower = [(-1) ** index * c % prime for index, c in enumerate(signed, 1)][::-1]
        powers = _powers_of_root(lower, prime)
        if not lower[0] or sorted(powers) != list(range(1, order)):
            continue
        logs = np.argsort([0, *powers]) - 1
        times = np.array(powers)[(logs[:, None] + logs) % (order - 1)]
        times[0] = times[:, 0] = 0
        field = GaloisField(prime, degree, (*lower, 1), minus, times)
        subfields = [galois_field(prime, d) for d in range(1, degree) if degree % d == 0]
        if all(
            _is_root(field, powers[(order - 1) // (sub.order - 1) % (order - 1)], sub.polynomial)
            for sub in subfields
        ):
            return field
    raise ValueError(f"{prime} is not a prime")


def _powers_of_root(lower: list[int], prime: int) -> list[int]:
    """1, x, x^2 and so on, modulo the monic polynomial that has these lower coefficients."""
    digits, powers = [1] + [0] * (len(lower) - 1), []
    for _ in range(prime ** len(lower) - 1):
        powers.append(sum(digit * prime**index for index, digit in enumerate(digits)))
        *rest, leading = 0, *digits
        digits = [(digit - leading * c) % prime for digit, c in zip(rest, lower, strict=True)]
    return powers


def _is_root(field: GaloisField, element: int, polynomial: tuple[int, ...]) -> bool:
    value = 0
    for coefficient in reversed(polynomial):
        value = field.minus[field.times[value, element], field.minus[0, coefficient]]
    return not value
