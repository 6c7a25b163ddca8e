"""LET: a column that is computed from others. An expression in a model is one too."""

from __future__ import annotations

from functools import partial
from typing import Self

from msgspec.structs import replace

from batchstat.formats.preparation.evaluation import Evaluator, check_constants
from batchstat.formats.preparation.stage import Operation, Stage, place_of_source
from batchstat.formats.statements.columns import ColumnScope
from batchstat.formats.statements.expression import lexemes, parse_expression
from batchstat.formats.statements.expression_tree import Expression
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.statements.statement import Statement


class Let(Operation):
    def __init__(self, name: str, expression: Expression, in_model: bool = False) -> None:
        check_constants(expression)
        self._name, self.expression, self._in_model = name, expression, in_model
        self.text = f"LET {quoted_name(name)} = {expression}"
        self.reads, self.makes = expression.columns, {name: expression.columns}

    @classmethod
    def read(cls, statement: Statement, columns: ColumnScope) -> Self:
        words = lexemes(statement.pieces)
        if len(words) < 3 or not words[1].is_symbol("="):
            text = "LET needs one name, then = and an expression"
            raise statement.error(text, words[1] if words[1:] else None)
        expression = parse_expression(words[2:], columns)
        return cls(columns.define(words[0]), expression)

    def apply(self, stage: Stage) -> str:
        table, name = stage.table, self._name
        evaluate = Evaluator(self.expression, table, stage.origins)
        place = partial(place_of_source, table.place, name, (self.reads or table.names)[0])
        # Like log(x), any expression in a model need have a value only in the rows that are used.
        added = table.with_column(
            name, lambda block: evaluate.deferring(block, self._in_model)[0], stage.spool
        )
        stage.table = replace(added, place=place)
        stage.pending.add(evaluate.deferred, self.reads, name)
        stage.forget(name)
        if self.expression.text in map(quoted_name, table.doubts):  # a plain copy
            doubts = {**stage.table.doubts, name: table.doubts[self.reads[0]]}
            stage.table = replace(stage.table, doubts=doubts)
        stage.origins[name] = stage.table
        gaps = stage.table.census[name].missing
        return f"{gaps} missing" if gaps else ""
