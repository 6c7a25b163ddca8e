"""WHERE: only the rows for which a test is true."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, InputError, caution, counted
from batchstat.formats.preparation.evaluation import Evaluator, check_constants
from batchstat.formats.preparation.matching import find_levels
from batchstat.formats.preparation.stage import Operation, Stage
from batchstat.formats.statements.columns import ColumnScope
from batchstat.formats.statements.expression import lexemes, parse_expression, require_test
from batchstat.formats.statements.expression_tree import COLUMN, NUMBER
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.statements.statement import Statement
from batchstat.formats.tables.cells.census import Census
from batchstat.numerics.arrays import Mask
from batchstat.tape.blocks import Block


class Where(Operation):
    def __init__(self, statement: Statement, columns: ColumnScope) -> None:
        words = lexemes(statement.pieces)
        if not words:
            raise statement.error("this WHERE statement is not complete")
        self._keyword = statement.keyword
        self.expression = require_test(parse_expression(words, columns))
        check_constants(self.expression)
        self.text, self.reads, self.makes = f"WHERE {self.expression}", self.expression.columns, {}

    def apply(self, stage: Stage) -> str:
        table = stage.table
        pending = stage.pending
        reads_faults = not pending.columns.isdisjoint(self.reads)
        evaluate = Evaluator(self.expression, table, stage.origins)
        # The kind of a column is judged afresh, so that a word in a row that goes is forgotten.
        recounted = {
            name: Census(date_orders=old_census.date_orders)
            for name, old_census in table.census.items()
            if old_census.numbers < table.rows
        }
        alive, undecided = np.zeros(len(stage.heirs), bool), 0

        def keep(block: Block) -> Mask:
            nonlocal alive, undecided
            test, waiting = evaluate.deferring(block)
            if reads_faults:
                waiting = waiting | pending.among(block.rows)
            pending.has_undecided |= bool(waiting.any())
            kept: Mask = (test.numbers.stored != 0) | waiting
            undecided += len(block) - int(np.count_nonzero(test.present | waiting))
            for name, census in recounted.items():
                census.add(block[name][kept])
            if len(alive):
                alive |= np.isin(stage.heirs, block.rows[kept])
            return kept

        left, absent = table.filtered(keep), list(self._absent_numbers(stage))
        pending.add(evaluate.deferred, self.reads)
        if not left.rows:
            if absent:
                raise InputError(absent[0].text, absent[0].hint, absent[0].place)
            hint = self._keeping_gaps(stage) if undecided else "Check the test against the table."
            raise self._keyword.error(f"this is true in none of {counted(table.rows, 'row')}", hint)
        table.cautions.extend(absent)
        if undecided and self._excludes_levels():
            text = f"WHERE also removes {counted(undecided, 'row')} in which a value is missing"
            table.cautions.append(caution(text, self._keeping_gaps(stage), self._keyword.place))
        census = {
            name: recounted.get(name) or Census(left.rows, date_orders=old_census.date_orders)
            for name, old_census in table.census.items()
        }
        stage.table = replace(left, census=census)
        stage.followed, stage.heirs = stage.followed[alive], stage.heirs[alive]
        return f"{undecided} removed for a missing value" if undecided else ""

    def _excludes_levels(self) -> bool:
        """Whether the test names what to drop. Its writer seldom means missing values to go too."""
        operator, first = self.expression.operator, self.expression.operands[0].operator
        return operator == "<>" or (operator == "NOT" and first in ("=", "IN"))

    def _keeping_gaps(self, stage: Stage) -> str:
        gappy = [name for name in self.reads if stage.table.census[name].missing]
        tests = "".join(f"missing({quoted_name(name)}) OR " for name in gappy or self.reads)
        return f"To keep the rows that lack a value, write: WHERE {tests}{self.expression}"

    def _absent_numbers(self, stage: Stage) -> Iterator[Diagnostic]:
        """Cautions where a test names a number that its column lacks, as year = 2042 may."""
        for part in self.expression.walk():
            if part.operator not in ("=", "IN") or part.operands[0].operator != COLUMN:
                continue
            name, others = part.operands[0].value, part.operands[1:]
            origin = stage.origins[name]
            if not origin.is_class(name) and all(other.operator == NUMBER for other in others):
                try:
                    find_levels(origin, name, others)
                except InputError as error:
                    fault = error.diagnostic
                    yield caution(fault.text, fault.hint, fault.place)
