"""The character codes in which cards come on tape, and how to tell them apart."""

from __future__ import annotations

import codecs
from contextlib import suppress

from msgspec import Struct

# IBM's seven-track tape code, with the graphics of the FORTRAN character set. A frame of even
# parity cannot be all zeros, so zero is 12 and the blank is 20 (octal).
_BCD = (
    " 1234567890=':>{"
    ' /STUVWXYZ|,(~\\"'
    "-JKLMNOPQR!$*];_"
    "+ABCDEFGHI?.)[<}"
)  # fmt: skip
RECORD_MARK = _BCD[0o32]
UNREADABLE = "\ufffd"
_PARITY_BIT = 0o100


class Code(Struct, frozen=True):
    name: str
    characters: str = ""  # one for each byte, or none for UTF-8

    def decode(self, data: bytes) -> str:
        if self.characters:
            return codecs.charmap_decode(data, "strict", self.characters)[0]
        with suppress(UnicodeDecodeError):
            return data.decode()
        return data.decode("cp1252", errors="replace")


def _bcd(with_parity: bool) -> str:
    characters = [UNREADABLE] * 256
    for frame, character in enumerate(_BCD):
        characters[frame | _PARITY_BIT * (with_parity and frame.bit_count() % 2)] = character
    return "".join(characters)


ASCII = Code("ASCII")
EBCDIC = Code("EBCDIC", bytes(range(256)).decode("cp037"))
BCD = Code("BCD", _bcd(with_parity=False))
BCD_WITH_PARITY = Code("BCD with even parity", _bcd(with_parity=True))
CODES = (ASCII, EBCDIC, BCD, BCD_WITH_PARITY)


def code_of(sample: bytes) -> Code | None:
    """The code in which this is most like cards, or None if it is text in none of them.

    Cards are mostly blanks and digits, and the codes disagree on those.
    """
    sample = sample.replace(b"\0", b"")  # it pads records in any code
    readings = {code: code.decode(sample) for code in CODES}
    is_utf8 = readings[ASCII].encode() == sample
    # No other code gets far without a byte that is a control character in this one.
    if is_utf8 and all(char >= " " or char == "\t" for char in set(readings[ASCII])):
        return ASCII
    scores = {}
    for code, text in readings.items():
        illegible = _illegible(text)
        if 10 * illegible <= len(text) or (code is ASCII and is_utf8):
            scores[code] = sum(map(text.count, " 0123456789")) - illegible
    return max(scores, key=scores.__getitem__, default=None)


def _illegible(text: str) -> int:
    odd = (c for c in set(text) if c == UNREADABLE or "\x7f" <= c <= "\x9f" or c < " ")
    return sum(text.count(char) for char in odd if char not in "\t\n\f\r")
