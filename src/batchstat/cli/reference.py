"""A program's cards and statements, drawn from the same declarations that its reader uses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat import jobs
from batchstat.formats.cards.fortran import Slot
from batchstat.formats.cards.layout import FreeLayout, Layout, ListLayout
from batchstat.jobs.common.program import Planner, Program
from batchstat.printer.text import wrap
from batchstat.tape.reel import CARD_COLUMNS

_WIDTH = 96
_RULER = "".join(f"....+....{tens}" for tens in range(1, CARD_COLUMNS // 10 + 1))


def reference_lines(program: Program | Planner) -> Iterator[str]:
    yield f"{program.name}: {jobs.PURPOSES[program.name]}"
    data = " DATA=file" if isinstance(program, Program) else ""
    yield from ("", f"STATEMENTS, after $EXEC {program.name}{data}", "")
    yield from _entries([(syntax.usage, syntax.meaning) for syntax in program.statements])
    yield from ("", "TABLES, which PRINT brings back to a brief listing", "")
    names = " ".join(own.partition("=")[0] for own in program.tables.split())
    yield from (f"  {line}" for line in wrap(names, _WIDTH - 2))
    if isinstance(program, Planner):
        return
    if program.options:
        yield from ("", "OPTIONS ON $EXEC", "")
        yield from _entries(list(program.options.items()))
    yield from ("", f"CARDS, after $EXEC {program.name}")
    for layout in program.layouts:
        yield from ("", f"  {layout.name[0].upper()}{layout.name[1:]}")
        yield from (f"    {line}" for line in wrap(layout.remark, _WIDTH - 4) if line)
        yield from (f"    {line}".rstrip() for line in _card(layout))


def _entries(entries: Sequence[tuple[str, str]]) -> Iterator[str]:
    for form, meaning in entries:
        yield f"  {form}"
        yield from (f"      {line}" for line in wrap(meaning, _WIDTH - 6))


def _card(layout: Layout | ListLayout | FreeLayout) -> Iterator[str]:
    if isinstance(layout, FreeLayout):
        yield layout.form
        return
    yield _RULER
    if isinstance(layout, ListLayout):
        yield _picture([(slot, str(index)) for index, slot in enumerate(layout.slots, 1)])
        yield f"FORMAT {layout.format}"
        return
    yield _picture([(slot, name) for name, slot in layout.slots.items()])
    longest = max(len(field.name) for field in layout.fields)
    for field in layout.fields:
        slot = layout.slots[field.name]
        columns = f"{slot.start + 1}" + f"-{slot.end}" * (slot.width > 1)
        lead = f"{columns:7}{field.edit:7}{field.name:{longest}}  "
        for line in wrap(field.meaning, _WIDTH - 4 - len(lead)):
            yield lead + line
            lead = " " * len(lead)


def _picture(fields: Sequence[tuple[Slot, str]]) -> str:
    """Each field as a bracket over its columns, with its name inside if there is room."""
    line = ""
    for slot, name in sorted(fields, key=lambda field: field[0].start):
        inner = slot.width - 2
        box = f"[{name if len(name) <= inner else '':-^{max(1, inner)}}]" if inner > 0 else "[]"
        line = line.ljust(slot.start) + (box if slot.width > 1 else "|")
    return line
