"""A step's statements that prepare its rows: what they need of the file, and doing them in turn."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, caution
from batchstat.formats.preparation.average import Average
from batchstat.formats.preparation.fill import Fill
from batchstat.formats.preparation.let import Let
from batchstat.formats.preparation.stack import Stack
from batchstat.formats.preparation.stage import Operation, Stage
from batchstat.formats.preparation.where import Where
from batchstat.formats.statements.expression_tree import NUMBER, Expression
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.statements.script import AVERAGE, FILL, LET, STACK, WHERE, Script
from batchstat.formats.statements.statement import Statement, Syntax
from batchstat.formats.tables.options import Needs

_READERS: dict[Syntax, Callable[[Statement, Script], Operation]] = {
    WHERE: lambda statement, script: Where(statement, script.column),
    LET: lambda statement, script: Let.read(statement, script.column),
    STACK: Stack,
    FILL: Fill,
    AVERAGE: Average,
}


class RowEffect(Struct, frozen=True):
    """What one statement did to the count of rows."""

    statement: str
    before: int
    after: int
    remark: str


class Preparation:
    def __init__(self, statements: Sequence[Statement], script: Script) -> None:
        """Leaves the script with the columns that the program will find."""
        if len(statements) > limits.PREPARATIONS:
            text = f"over {limits.PREPARATIONS} statements prepare the rows"
            raise statements[-1].keyword.error(text, "Join some of them.")
        self._file_names = frozenset(script.names)
        self._stated = [_READERS[statement.syntax](statement, script) for statement in statements]
        self._implied: list[Let] = []
        if statements:
            script.used.clear()  # from here on it has only what the program names

    def add_model(self, script: Script) -> None:
        """Add the expressions in the program's model, to be worked out after the statements."""
        self._implied = [
            Let(*computed, in_model=True) for computed in script.column.computed.items()
        ]

    @property
    def _operations(self) -> list[Operation]:
        return [*self._stated, *self._implied]

    def needs(self, final: Needs, file_columns: Sequence[str], everything: bool) -> Needs:
        """From the program's needs back to the file's, by liveness analysis."""
        named, responses = dict.fromkeys(final.named), set(final.responses)
        classes, as_text, by = set(final.classes), set(final.as_text), set(final.by)
        required = set(final.named).difference(final.optional)
        filled: set[str] = set()
        for operation in reversed(self._operations):
            filled = _sources(operation, filled).union(
                operation.reads if isinstance(operation, Fill) else ()
            )
            named = dict.fromkeys(
                [*(name for name in named if name not in operation.makes), *operation.reads]
            )
            responses, required = _sources(operation, responses), required - operation.makes.keys()
            by -= {name for name, sources in operation.makes.items() if list(sources) != [name]}
            if operation.moves_cells:
                classes, as_text = _sources(operation, classes), _sources(operation, as_text)
        ordered = [name for name in file_columns if everything or name in named]
        # Even a model of constants needs to know how many rows there are.
        wanted = list(dict.fromkeys([*ordered, *named])) or file_columns[:1]
        classes, as_text = classes.intersection(wanted), as_text.intersection(wanted)
        optional = named.keys() - required
        return Needs(wanted, named, classes, as_text, by, responses, optional, filled)

    def run(self, stage: Stage) -> list[RowEffect]:
        effects = []
        for operation in self._operations:
            before, remark = stage.table.rows, _applied(operation, stage)
            effects.append(RowEffect(operation.text, before, stage.table.rows, remark))
            if isinstance(operation, Where | Let):
                stage.table.cautions.extend(
                    _numbers_like_names(operation.expression, self._file_names)
                )
        return effects[: len(self._stated)]


def _applied(operation: Operation, stage: Stage) -> str:
    try:
        return operation.apply(stage)
    except InputError:
        # A level may seem to be absent only because its cells have a fault.
        if stage.pending.columns.intersection(operation.reads):
            stage.pending.check(stage.table)
        raise


def _sources(operation: Operation, names: Iterable[str]) -> set[str]:
    return {source for name in names for source in operation.makes.get(name, [name])}


def _numbers_like_names(expression: Expression, names: Collection[str]) -> Iterator[Diagnostic]:
    """Cautions where a number is also a column's name, as in 2024 - 2023."""
    for part in expression.walk():
        is_level = part.operator in ("=", "<>", "IN")
        for operand in [*(() if is_level else part.operands), *[part][: part is expression]]:
            if operand.operator == NUMBER and operand.value in names:
                text = f"{operand.value} is taken as a number, though a column has that name"
                hint = f"For the column, write {quoted_name(operand.value, True)}."
                yield caution(text, hint, operand.word.place)
