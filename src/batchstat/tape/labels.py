"""Labels: IBM's `1HDR ` family, and the standard `VOL1` family of IBM and ANSI."""

from __future__ import annotations

import re
from datetime import date, timedelta

from msgspec import Struct

from batchstat.tape.codes import CODES
from batchstat.tape.reel import CARD_COLUMNS, ReelReader

_EARLY = re.compile(r"1(?:BLNK|HDR |EOF |EOR )")
_STANDARD = re.compile(r"(?:VOL|UVL|HDR|EOF|EOV)[1-9]|UHL.|UTL.")
_LONG_LABEL = 120  # IBM's label of 1963, whose fields lie elsewhere


class Label(Struct, frozen=True):
    text: str

    @classmethod
    def of(cls, record: bytes) -> Label | None:
        """The record as a label, in whichever code makes it one."""
        for code in CODES:
            start = code.decode(record[:5])
            if _EARLY.match(start) or (len(record) == CARD_COLUMNS and _STANDARD.match(start)):
                return cls(code.decode(record))
        return None

    @classmethod
    def header(cls, created: date, retention: int) -> Label:
        return cls(f"{'1HDR':30}{created:%y%j}-{retention:03d}")

    @property
    def is_standard(self) -> bool:
        return not self.text.startswith("1")

    @property
    def kind(self) -> str:
        return self.text[: 4 if self.is_standard else 5].strip()

    @property
    def is_trailer(self) -> bool:
        return self.kind.startswith(("1EO", "EO", "UTL"))

    @property
    def is_continued(self) -> bool:
        """Whether it ends a reel whose last file goes on."""
        return self.kind in ("1EOR", "EOV1")

    @property
    def name(self) -> str:
        """The serial number of the volume, or the name of the file."""
        return {"VOL1": self._columns(5, 10), "HDR1": self._columns(5, 21)}.get(self.kind, "")

    @property
    def created(self) -> date | None:
        if self.kind == "HDR1":
            return _date(self._columns(42, 47))
        if self.kind == "1HDR":
            return _date(self._columns(11, 15) if self._is_long else self._columns(31, 35))
        return None

    @property
    def retention(self) -> int:
        """The days for which the reel is to be kept."""
        if self.kind != "1HDR":
            return 0
        return self._number(7, 10) if self._is_long else self._number(37, 39)

    @property
    def kept_until(self) -> date | None:
        """The last day on which the label guards the reel."""
        if self.kind == "HDR1":
            if self._columns(48, 53) in ("99365", "99366"):  # by custom, never to expire
                return date.max
            expiry = _date(self._columns(48, 53))
            return expiry and expiry - timedelta(1)
        created = self.created
        return created + timedelta(self.retention) if created and self.retention else None

    @property
    def record_format(self) -> tuple[str, int] | None:
        """The letter of the format, and the length of a logical record."""
        return (self._columns(5, 5), self._number(11, 15)) if self.kind == "HDR2" else None

    @property
    def block_count(self) -> int:
        """The data records that a trailer counts, modulo a million. 0 if it does not."""
        if self.kind == "1EOF" and self._is_long:
            return self._number(67, 72)
        return self._number(55, 60) if self.kind == "EOF1" else 0

    def protects_on(self, today: date | None) -> bool:
        if until := self.kept_until:
            return today is None or today <= until
        return self.retention > 0

    @property
    def _is_long(self) -> bool:
        return len(self.text) == _LONG_LABEL

    def _columns(self, first: int, last: int) -> str:
        return self.text[first - 1 : last].strip()

    def _number(self, first: int, last: int) -> int:
        field = self._columns(first, last)
        return int(field) if field.isascii() and field.isdecimal() else 0


def _date(field: str) -> date | None:
    """YYDDD, from 1950 to 2049, or with a digit before it for the centuries since 2000."""
    match = re.fullmatch(r"(\d?)(\d\d)(\d{3})", field, re.ASCII)
    if not match or not 1 <= int(match[3]) <= 366:
        return None
    century = 20 + int(match[1]) if match[1] else 19 if int(match[2]) >= 50 else 20
    return date(100 * century + int(match[2]), 1, 1) + timedelta(int(match[3]) - 1)


def read_labels(reel: ReelReader) -> list[Label]:
    """Rewind, and pass the labels that open the reel."""
    reel.rewind()
    labels: list[Label] = []
    for label in map(Label.of, reel.ahead()):
        if not label or label.is_trailer or (labels and not labels[0].is_standard):
            break
        labels.append(label)
    kinds = [label.kind for label in labels]
    # A card can start with VOL1 too.
    if labels and labels[0].is_standard and (kinds[0] != "VOL1" or "HDR1" not in kinds):
        return []
    for _ in labels:
        reel.read()
    return labels
