"""The `1BLNK` and `1HDR ` labels that may open a reel."""

from __future__ import annotations

from datetime import date, timedelta

from msgspec import Struct

from batchstat.tape.reel import ReelReader, card_text


class Label(Struct, frozen=True):
    text: str

    @classmethod
    def of(cls, record: object) -> Label | None:
        if isinstance(record, bytes) and record.startswith((b"1BLNK", b"1HDR ")):
            return cls(card_text(record))
        return None

    @classmethod
    def header(cls, created: date, retention: int) -> Label:
        return cls(f"{'1HDR':30}{created:%y%j}-{retention:03d}")

    @property
    def created(self) -> date | None:
        field = self.text[30:35]
        if not (self.text.startswith("1HDR") and len(field) == 5 and field.isdecimal()):
            return None
        year, day = int(field[:2]), int(field[2:])
        first = date(year + (1900 if year >= 50 else 2000), 1, 1)
        return first + timedelta(day - 1) if 1 <= day <= 366 else None

    @property
    def retention(self) -> int:
        """The days for which the reel is to be kept."""
        field = self.text[36:39].strip()
        return int(field) if self.text.startswith("1HDR") and field.isdecimal() else 0

    @property
    def kept_until(self) -> date | None:
        return self.created and self.created + timedelta(self.retention)

    def protects_on(self, today: date | None) -> bool:
        until = self.kept_until
        return self.retention > 0 and (today is None or until is None or today <= until)


def read_label(reel: ReelReader) -> Label | None:
    """Rewind, and pass the label if there is one."""
    reel.rewind()
    label = Label.of(reel.read())
    if label is None:
        reel.rewind()
    return label
