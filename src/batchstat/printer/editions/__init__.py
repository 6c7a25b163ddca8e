"""The words of each edition. Programs give claims as data, and never ask which edition it is.

Edition 1 words no claim: all of its sentences are notes that the programs write. A released
edition's words never change, so better ones go in a new module.
"""

from __future__ import annotations

from collections.abc import Callable

from msgspec.structs import replace

from batchstat.printer.editions import second
from batchstat.report import Claim, Remark, Report, Section, Table

_SENTENCES: dict[int, Callable[[Claim], str]] = {2: second.sentence}


def in_edition(report: Report, edition: int) -> Report:
    """The report with each claim that the edition words added to its table's notes."""
    if edition not in _SENTENCES:
        return report
    sentence = _SENTENCES[edition]

    def with_notes(section: Section) -> Section:
        if not (isinstance(section, Table) and section.claims):
            return section
        notes = [(Remark if claim.is_remark else str)(sentence(claim)) for claim in section.claims]
        return replace(section, notes=[*section.notes, *notes], claims=())

    return replace(report, sections=[with_notes(section) for section in report.sections])
