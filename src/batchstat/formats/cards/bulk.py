"""Reading the same fields from many data cards at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct

from batchstat.diagnostics import Place
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fields import read_number, refuse_tab
from batchstat.formats.cards.fortran import Pattern, Slot
from batchstat.formats.scan import BLANK, WIDEST, scan
from batchstat.formats.tables.cells.fields import Convention, cells_of_texts
from batchstat.numerics.arrays import Bytes, Indices, Integers, Mask
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision import integers
from batchstat.tape.blocks import MISSING, Cells


class Batch(Struct, frozen=True):
    """The text of consecutive cards. A whole Card is made only when a message needs one."""

    lines: Sequence[str]
    card: Callable[[int], Card]


class Fields(Struct, frozen=True):
    columns: list[Cells]  # one for each slot
    blanks: int  # number fields that were blank, and so 0
    first_blank: Place | None


def read_fields(
    batch: Batch, pattern: Pattern, zero_blanks: bool, what: Sequence[str], expected: str
) -> Fields:
    """Read whole records of `pattern.cards` cards each. `what` names each slot for messages."""
    records = len(batch.lines) // pattern.cards
    width = max(slot.end for slot in pattern.slots)
    # One byte for each character keeps the columns true. Others are read from the text itself.
    text = "".join([line[:width].ljust(width) for line in batch.lines]).encode("ascii", "replace")
    if b"\t" in text:
        for index in (index for index, line in enumerate(batch.lines) if "\t" in line):
            refuse_tab(batch.card(index), width, expected)
    chars = np.frombuffer(text, np.uint8).reshape(records, pattern.cards, width)

    scans = [_scan_slot(chars, slot, zero_blanks) for slot in pattern.slots]
    unread = np.array([scanned.unread for scanned in scans]).T
    blank = np.array([scanned.blank for scanned in scans]).T
    # Record by record, so that the first fault in the deck is the one reported.
    for record, item in np.argwhere(unread).tolist():
        slot, scanned = pattern.slots[item], scans[item]
        card = batch.card(record * pattern.cards + slot.card)
        if card.columns(slot.start + 1, slot.end).strip().upper() == "NA":
            scanned.codes[record] = MISSING
            continue
        digits, scanned.powers[record] = read_number(card, slot, zero_blanks, what[item], expected)
        if abs(digits) > integers.INT64_ROOM:
            scanned.digits = scanned.digits.astype(object)
        scanned.digits[record] = digits

    columns = []
    for slot, scanned in zip(pattern.slots, scans, strict=True):
        if slot.kind == "text":
            lines = batch.lines[slot.card :: pattern.cards]
            texts = [line[slot.start : slot.end] for line in lines]
            columns.append(cells_of_texts(texts, Convention()))
        else:
            codes = scanned.codes if scanned.codes.any() else None
            columns.append(Cells(Decimals.from_parts(scanned.digits, scanned.powers), codes))
    if not blank.any():
        return Fields(columns, 0, None)
    record, item = np.argwhere(blank)[0].tolist()
    slot = pattern.slots[item]
    card = batch.card(record * pattern.cards + slot.card)
    return Fields(columns, int(blank.sum()), card.place(slot.start, slot.end))


class _ScannedSlot(Struct):
    digits: Integers
    powers: Integers
    codes: Indices
    unread: Mask
    blank: Mask


def _scan_slot(chars: Bytes, slot: Slot, zero_blanks: bool) -> _ScannedSlot:
    field = np.ascontiguousarray(chars[:, slot.card, slot.start : slot.end].T)
    records = field.shape[1]
    codes, never = np.zeros(records, np.int32), np.zeros(records, bool)
    zeros = zero_blanks if slot.zero_blanks is None else slot.zero_blanks
    if slot.kind == "text" or slot.width > WIDEST:
        is_number = never | (slot.kind != "text")
        blank = is_number & (field == BLANK).all(axis=0) & (not zeros)
        digits, powers = np.zeros((2, records), np.int64)
        return _ScannedSlot(digits, powers, codes, is_number, blank)
    if zeros:
        begun = np.logical_or.accumulate(field != BLANK, axis=0)
        field = np.where(begun & (field == BLANK), np.uint8(ord("0")), field)
    scanned = scan(_with_plain_exponents(field))
    has_exponent = never if scanned.has_exponent is None else scanned.has_exponent
    ok = scanned.ok & ~(scanned.point | has_exponent) if slot.kind == "integer" else scanned.ok
    powers = scanned.powers - slot.decimals * ~scanned.point - slot.scale * ~has_exponent
    unread = ~(ok | scanned.blank)
    digits = scanned.digits.astype(np.int64)
    return _ScannedSlot(digits, powers, codes, unread, scanned.blank & (not zeros))


def _with_plain_exponents(field: Bytes) -> Bytes:
    """E for D, and a plus for the blank in E 02, so that the quick scan can read them."""
    if field.max(initial=0) < ord("D"):
        return field
    field = np.where(field == ord("D"), np.uint8(ord("E")), field)
    is_digit = field[2:] - np.uint8(ord("0")) < 10
    field[1:-1][(field[:-2] == ord("E")) & (field[1:-1] == BLANK) & is_digit] = ord("+")
    return field
