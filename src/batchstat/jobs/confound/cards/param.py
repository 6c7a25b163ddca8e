"""The PARAM and FORMAT cards: the size of an experiment, and where its data are punched."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise

from msgspec import Struct

from batchstat.diagnostics import Diagnostic, InputError, listed, warning
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fields import Record
from batchstat.formats.cards.layout import columns_of
from batchstat.jobs.confound.cards.layouts import (
    COPY_UNIT,
    INPUT_UNIT,
    LONGEST_RESPONSE,
    MOST_RESPONSES,
    PARAM_CARD,
)
from batchstat.stats.designs.galois import prime_power

_PARAM_ERROR = "PARAM CARD ERROR"
_DROPS = {4: "COMPONENTS", 2: "EFFECTS", 1: "MEANS"}
# Each punch of column 26: its digit, and whether the listing is copied, which a minus zone stops.
_OUTPUTS = {
    "": (0, True),
    **{str(digit): (digit, True) for digit in range(8)},
    **dict.fromkeys("-}!", (0, False)),
    **{letter: (digit, False) for digit, letter in enumerate("JKLMNOP", 1)},
}


@contextmanager
def named(name: str) -> Iterator[None]:
    """Give a fault in reading a field the name that the original program had for it."""
    try:
        yield
    except InputError as error:
        fault = error.diagnostic
        raise InputError(f"{name}: {fault.text}", fault.hint, fault.place) from None


def is_param(card: Card) -> bool:
    return card.text[:5].upper() == "PARAM"


def is_format(card: Card) -> bool:
    return card.text[:6].upper() == "FORMAT"


def digits_of_level(levels: int) -> int:
    return 1 if levels <= 9 else 2


class ParamCard:
    def __init__(self, record: Record) -> None:
        if not is_param(record.card):
            raise record.card.error(
                f"{_PARAM_ERROR}: a problem must start with PARAM in columns 1-5",
                "Punch the PARAM card first, or remove what stands before it.",
            )
        self.record = record
        with named(_PARAM_ERROR):
            self.levels = levels = record.integer("P")
        if prime_power(levels) is None:
            text = f"P NOT PRIME: P in columns 6-7 is {levels}, not a prime nor a power of one"
            hint = "P may be 2, 3, 4, 5, 7, 8, 9, 11 and so on. For other factorials use LSQRS."
            raise record.error("P", text, hint)
        with named(_PARAM_ERROR):
            self.factors, self.plots, self.blocks, self.replicates = _sizes(record, levels)
            self.on_tape = _punch(record, "INPUT", "CT") == "T"
            self.standard = _punch(record, "LAYOUT", "SN") == "S"
            self.responses = count = record.integer("RESPONSES", 1, MOST_RESPONSES)
            self.decimals = record.integer("DECIMALS", 0, LONGEST_RESPONSE)
            output = _punch(record, "OUTPUT", _OUTPUTS)
            digit, self.copied = _OUTPUTS[output]
        if self.standard and count > 1:
            text = f"FORMAT CARD MISSING: a standard data card holds one response, not {count}"
            raise record.error("LAYOUT", text, "Punch N in column 21, and add a FORMAT card.")
        self.prints = frozenset(name for bit, name in _DROPS.items() if not digit & bit)
        self.treatment_length = self.factors * digits_of_level(levels)
        self._note_punches(output)

    def _note_punches(self, output: str) -> None:
        note = self.record.note
        if self.on_tape:
            note("INPUT", "T", f"the data are on tape unit {INPUT_UNIT}")
        else:
            note("INPUT", "C", "the data are on cards")
        if self.standard:
            note("LAYOUT", "S", "the data cards are standard")
        else:
            note("LAYOUT", "N", "a FORMAT card lays out the data cards")
        printed = listed(name.lower() for name in _DROPS.values() if name in self.prints)
        printed = f"prints {printed}" if printed else "prints no components, effects or means"
        copied = f"copies the listing to any reel on unit {COPY_UNIT}"
        note("OUTPUT", output, f"{printed}; {copied if self.copied else 'makes no copy'}")


def _sizes(record: Record, levels: int) -> tuple[int, int, int, int]:
    factors, size, plots, blocks, replicates = (record.integer(name, 1) for name in "NTKBR")
    if size != levels**factors:
        text = f"T in columns 10-13 is {size}, which is not P^N = {levels}^{factors}"
        raise record.error("T", text, "Correct P, N or T.")
    if plots * blocks != size:
        text = f"K times B in columns 14-17 is {plots} times {blocks}, which is not T = {size}"
        hint = "K is the plots in a block, and B the blocks in a replicate."
        raise record.card.error(text, hint, 13, 17)
    return factors, plots, blocks, replicates


def _punch(record: Record, name: str, choices: Iterable[str]) -> str:
    punch = record.text(name).upper()
    if punch not in list(choices):
        held = f"cannot hold '{punch}'" if punch else "is blank"
        text = f"{columns_of(PARAM_CARD.slots[name])} {held}"
        raise record.error(name, text, f"That column is {PARAM_CARD.describe(name)}.")
    return punch


class Span(Struct, frozen=True):
    """A field of the data cards: columns `start` up to `end`, from 0."""

    name: str
    start: int
    end: int
    decimals: int = 0

    def __str__(self) -> str:
        wide = self.end - self.start > 1
        where = f"columns {self.start + 1}-{self.end}" if wide else f"column {self.end}"
        return f"{self.name} in {where}"


class DataLayout(Struct, frozen=True):
    sequence: tuple[Span, ...]  # replicate, block and plot
    treatment: Span
    responses: tuple[Span, ...]
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def spans(self) -> list[Span]:
        return sorted([*self.sequence, self.treatment, *self.responses], key=lambda s: s.start)


_SEQUENCE = ("REPLICATE", "BLOCK", "PLOT")


def standard_layout(parameters: ParamCard) -> DataLayout:
    return DataLayout(
        tuple(Span(f"the {name.lower()}", 2 * n, 2 * n + 2) for n, name in enumerate(_SEQUENCE)),
        Span("the treatment", 13, 13 + parameters.treatment_length),
        (Span("the response", 6, 13, parameters.decimals),),
    )


def read_format(record: Record, parameters: ParamCard) -> DataLayout:
    def number(name: str) -> int:
        with named("FORMAT IS INCORRECT"):
            return record.integer(name, 0)

    def fault(kind: int, name: str, text: str, hint: str) -> InputError:
        text = f"FORMAT IS INCORRECT, ERROR TYPE {kind}: {text}"
        return record.error(name, text, f"{hint} See {columns_of(record.layout.slots[name])}.")

    length = parameters.treatment_length
    if number("LENGTH") != length:
        text = f"the treatment's length is {number('LENGTH')}, but P and N make it {length}"
        raise fault(1, "LENGTH", text, "Allow a digit for each factor, or two if P is over 9.")
    spans = {
        name: Span(f"the {name.lower()}", number(name) - 2, number(name)) for name in _SEQUENCE
    }
    spans["TREATMENT"] = Span("the treatment", number("TREATMENT") - length, number("TREATMENT"))
    warnings = []
    for n in range(1, parameters.responses + 1):
        end, length, decimals = (number(f"{part}{n}") for part in ("END", "LENGTH", "DECIMALS"))
        if not (end and length):
            text = f"the PARAM card counts {parameters.responses}, but response {n} has no field"
            raise fault(3, f"LENGTH{n}" if end else f"END{n}", text, "Punch its end and length.")
        if length > LONGEST_RESPONSE:
            text = f"response {n} is {length} columns long"
            raise fault(4, f"LENGTH{n}", text, f"The most is {LONGEST_RESPONSE}.")
        if n == 1 and parameters.decimals not in (0, decimals):
            if record.text("DECIMALS1"):
                text = (
                    f"response 1 has {decimals} decimals here, but {parameters.decimals} on PARAM"
                )
                hint = "This card is followed. Leave column 24 of the PARAM card blank."
                warnings.append(warning(text, hint, record.place("DECIMALS1")))
            else:
                decimals = parameters.decimals
                record.note("DECIMALS1", decimals, "its implied decimals, from the PARAM card")
        if decimals > length:
            text = f"response {n} has {decimals} decimals in {length} columns"
            raise fault(5, f"DECIMALS{n}", text, "Give no more decimals than columns.")
        spans[f"END{n}"] = Span(f"response {n}", end - length, end, decimals)

    hint = "Give the last column of each field, and keep the fields apart."
    in_order = sorted(spans.items(), key=lambda item: item[1].start)
    name, first = in_order[0]
    if first.start < 0:
        raise fault(3, name, f"{first.name} would start before column 1", hint)
    for (_, left), (name, right) in pairwise(in_order):
        if right.start < left.end:
            raise fault(3, name, f"{right} overlaps {left}", hint)
    fields = list(spans.values())
    return DataLayout(tuple(fields[:3]), fields[3], tuple(fields[4:]), tuple(warnings))
