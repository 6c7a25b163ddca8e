"""Reading one decimal number without loss."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from batchstat import limits
from batchstat.numerics.precision.exact import scaled

MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")

_MANTISSA = r"([+-]?)(\d*)(\.?)(\d*)"
_NUMBER = re.compile(rf"{_MANTISSA}(?:[Ee]([+-]?\d+))?", re.ASCII)
_FORTRAN_NUMBER = re.compile(
    rf"{_MANTISSA}(?:(?:[EeDd](?: (?=\d))?|(?=[+-]))([+-]?\d+))?", re.ASCII
)
# As FORTRAN wrote it, with a blank for a plus. The point and two digits set it apart from labels.
_FORTRAN_OUTPUT = re.compile(r"([+-]?)(\d*)(\.)(\d*)[ED]([ +-]\d\d)", re.ASCII)
_INFINITY = re.compile(r"[+-]?(?:inf|infinity|\u221e)", re.IGNORECASE)
_CURRENCY = r"(?:[A-Z]{0,2}\$|[\xa2\xa3\xa5\u0e3f\u20a0-\u20bf])"
_SIGN = "[-+\u2212\u2013]?"
_FIGURES = r"[.,]?\d(?:[\d.,' \u2019]*\d)?"
_AMOUNT = re.compile(
    rf"({_SIGN})({_CURRENCY}) ?({_SIGN}{_FIGURES})|({_SIGN}{_FIGURES}) ?(%|{_CURRENCY})", re.ASCII
)
_MINUS = "[-\u2212\u2013]"
_BEFORE, _AFTER = f"(?:{_CURRENCY} ?)?", f"(?: ?(?:%|{_CURRENCY}))?"
# It ends in a digit, for 12,- and 12.- are prices with no cents.
_MAGNITUDE = rf"{_BEFORE}{_FIGURES}(?:[Ee][+-]?\d+)?{_AFTER}"
_ACCOUNTING = (
    rf"({_BEFORE})\( ?({_MAGNITUDE}) ?\)({_AFTER})|({_MAGNITUDE}){_MINUS}({_AFTER})"
    rf"|'{_MINUS}({_MAGNITUDE})"
)

RANGE_HINT = (
    f"A number may have up to {limits.NUMBER_DIGITS} digits, "
    f"and an exponent up to {limits.NUMBER_EXPONENT}."
)


class Spelled(NamedTuple):
    """The number digits * 10**power, and how it was written."""

    digits: int
    power: int
    has_point: bool
    has_exponent: bool

    @property
    def value(self) -> Fraction:
        return scaled(self.digits, self.power)


class OutOfRangeError(ValueError):
    """The text is a number, but has too many digits or too great an exponent."""


def spell(text: str, fortran: bool = False) -> Spelled | None:
    """The number in a text, or None. FORTRAN also reads 1.5D3, 1.5+3 and 1.5E 3 as 1.5E3."""
    text = text.translate(MINUS_SIGNS)
    match = (_FORTRAN_NUMBER if fortran else _NUMBER).fullmatch(text)
    match = match or _FORTRAN_OUTPUT.fullmatch(text)
    if not match or not (match[2] or match[4]):
        return None
    sign, whole, point, decimals, exponent = match.groups("")
    if max(len(whole + decimals), len(exponent)) > limits.NUMBER_DIGITS:
        raise OutOfRangeError(text)
    if abs(int(exponent or 0)) > limits.NUMBER_EXPONENT:
        raise OutOfRangeError(text)
    power = int(exponent or 0) - len(decimals)
    return Spelled(int(sign + whole + decimals), power, bool(point), bool(exponent))


def number(text: str) -> Fraction | None:
    """The value, or None if the text is not a number within the limits."""
    try:
        spelled = spell(text)
    except OutOfRangeError:
        return None
    return spelled.value if spelled else None


def rejoined(words: Sequence[str]) -> list[str]:
    """The words of a line, with each number such as 0.12E 02 put together again."""
    joined: list[str] = []
    for word in words:
        if joined and _FORTRAN_OUTPUT.fullmatch(f"{joined[-1]} {word}"):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def amount(text: str) -> tuple[str, str] | None:
    """The figures and the sign of a percentage or a sum of money, such as 41% or -$5."""
    match = _AMOUNT.fullmatch(text)
    if match is None:
        return None
    return (match[1] + match[3], match[2]) if match[2] else (match[4], match[5])


def accounting_negative(text: str) -> str | None:
    """A negative number written like (1.30), 1.30- or '-1.30, respelled with a leading minus.

    Any % or currency sign stays. None if the text is in none of these forms.
    """
    if text[-1:].isalnum() and text[0] != "'":
        return None
    match = re.fullmatch(_ACCOUNTING, text, re.ASCII)
    return "-" + "".join(match.groups("")) if match else None


def figures_and_sign(text: str) -> tuple[str, str]:
    """The text without its % or currency sign and with any minus in front, and that sign."""
    text = accounting_negative(text) or text
    return amount(text) or (text, "")


def is_infinity(text: str) -> bool:
    return bool(_INFINITY.fullmatch(text.translate(MINUS_SIGNS)))


def is_out_of_range(text: str) -> bool:
    try:
        spell(text)
    except OutOfRangeError:
        return True
    return False
