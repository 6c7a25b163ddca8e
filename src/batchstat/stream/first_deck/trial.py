"""Running a deck before it is offered, and judging what comes out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from msgspec import Struct

from batchstat.diagnostics import Diagnostic
from batchstat.report import Mark, Report, Table
from batchstat.stream.deck import Deck
from batchstat.stream.executors import Executor
from batchstat.stream.run import Stream
from batchstat.tape.spill import Spill, Spool


class Trial(Struct, frozen=True):
    errors: Sequence[Diagnostic]
    flaws: Sequence[str]  # what makes a deck that runs unsound
    remarks: Sequence[str]  # its warnings and cautions


def try_deck(text: str, folder: Path, spill: Spill, spool: Spool) -> Trial:
    stream = Stream([Deck("<new deck>", folder, content=text.encode())], None, spill, spool)
    reports = [done.report for _, done in stream.run(lambda _: None, Executor()) if done]
    said = [message for report in reports for message in (*report.messages, *report.cautions)]
    return Trial(
        [message for message in said if message.severity == "error"],
        list(dict.fromkeys(flaw for report in reports for flaw in _flaws(report))),
        list(dict.fromkeys(f"{m.text}. {m.hint}".strip() for m in said if m.severity != "error")),
    )


def _flaws(report: Report) -> Iterator[str]:
    for table in (section for section in report.sections if isinstance(section, Table)):
        keys = [column.name for column in table.columns]
        records = [dict(zip(keys, row, strict=False)) for row in table.rows]
        if table.name == "anova" and report.program != "POOL10":
            for record in records:
                if record.get("df") == 0:
                    yield f"{str(record['source']).strip()} has no degrees of freedom"
            if "f" in keys and len(records) > 2 and all(r["f"] is None for r in records):
                yield "nothing can be tested"
        elif table.name == "means" and any(
            record.get("mean") is Mark.NON_ESTIMABLE for record in records
        ):
            yield "some means cannot be estimated"
