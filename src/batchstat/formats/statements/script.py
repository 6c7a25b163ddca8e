"""A step's statements, read against the names of its table's columns."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from batchstat.diagnostics import InputError
from batchstat.formats.statements.columns import ColumnScope
from batchstat.formats.statements.statement import Statement, Syntax
from batchstat.formats.statements.tokens import Token

TITLE = Syntax("TITLE text", "the problem's title", may_end_in_plus=True)
CLASS = Syntax(
    "CLASS a b ... [AS=TEXT]",
    "these columns hold levels, not quantities; as text, 1.1 and 1.10 or 1 and 01 stay apart",
    repeats=True,
)
LEVELS = Syntax(
    "LEVELS a x y ...", "puts levels of class a first, in this order", True, may_end_in_plus=True
)
BY = Syntax("BY a b ...", "one problem for each group of rows")
WEIGHT = Syntax("WEIGHT w", "least-squares weights")
SAVE = Syntax("SAVE TAPE=n", "writes the rows used, with fitted values and residuals, on unit n")
SEPARATELY = Syntax("SEPARATELY", "each response keeps every row that it has")
PLOT = Syntax("PLOT", "adds plots")
WHERE = Syntax(
    "WHERE test", "keeps the rows where it is true, as in x > 0 AND g IN ('a', 'b')", True
)
LET = Syntax("LET name = expression", "adds or replaces a column", True)
STACK = Syntax("STACK a b ... INTO=y CLASS=name", "makes a row of each cell of these columns", True)
FILL = Syntax("FILL a b ...", "an empty cell takes the value above it", True)
AVERAGE = Syntax("AVERAGE y ... PER=a,b", "a row for each group, with its means and count", True)

# These act in the order written, before all others.
PREPARATIONS = (WHERE, LET, STACK, FILL, AVERAGE)
# The job stream acts on these for every program.
TABLE_STATEMENTS = (CLASS, LEVELS, BY, SEPARATELY, *PREPARATIONS)


class Script:
    """Only the columns that are named through `column` or `use` are read from the table."""

    def __init__(
        self,
        program: str,
        statements: Sequence[Statement],
        names: Sequence[str],
        by_place: Sequence[str] = (),
        tables: str = "",
        is_brief: bool = False,
    ) -> None:
        """`tables` is as `Program.tables`. Hints name them only if the listing is brief."""
        self._tables = {
            name: item for name, _, item in (entry.partition("=") for entry in tables.split())
        }
        self._is_brief = is_brief
        self.printed: set[str] = set()  # the tables that PRINT names
        self.program = program
        self.column = ColumnScope(names, by_place)
        self.used = self.column.used
        # A program says here what its statements make of the columns.
        self.classes: set[str] = set()
        self.compared: set[str] = set()  # their means are compared, so they have to be classes
        self.responses: set[str] = set()
        self.optional: set[str] = set()  # a row that lacks one of these may still be used
        self._statements: dict[str, list[Statement]] = {}
        for statement in statements:
            keyword = statement.syntax.keyword
            if keyword in self._statements and not statement.syntax.repeats:
                hint = f"A step has one {keyword}. For another problem, start a new $EXEC."
                raise statement.keyword.error(f"this is a second {keyword} statement", hint)
            self._statements.setdefault(keyword, []).append(statement)

    @property
    def names(self) -> list[str]:
        return self.column.names

    def all(self, syntax: Syntax) -> list[Statement]:
        return self._statements.get(syntax.keyword, [])

    def get(self, syntax: Syntax) -> Statement | None:
        return next(iter(self.all(syntax)), None)

    def require(self, syntax: Syntax) -> Statement:
        statement = self.get(syntax)
        if statement is None:
            for other in (other for kind in self._statements.values() for other in kind):
                for piece in other.pieces[1:]:
                    if piece.text.upper().split()[0] == syntax.keyword:
                        text = f"this line is read as more of the {other.syntax.keyword} above it"
                        raise piece.error(text, "Remove the , or + that ends the line before.")
            text = f"{self.program} needs a {syntax.keyword} statement"
            raise InputError(text, f"Add one: {syntax.usage}")
        return statement

    def flag(self, syntax: Syntax) -> bool:
        """Whether a statement that is a bare keyword is there."""
        statement = self.get(syntax)
        return statement is not None and not statement.words(0, 0)

    def choices(self, syntax: Syntax, items: Collection[str]) -> frozenset[str]:
        """The keywords that PRINT lists, and those that the tables which it names need."""
        chosen = set()
        known = [*items, *(name for name in self._tables if name.upper() not in items)]
        for word in (word for statement in self.all(syntax) for word in statement.words()):
            name = word.text.lower()
            if name in self._tables:
                self.printed.add(name)
                chosen.add(self._tables[name] or name.upper())
            else:
                what = f"an item of {syntax.keyword}"
                chosen.add(word.choice(what, known if self._is_brief or not items else items))
        return frozenset(chosen.intersection(items))

    def columns(self, syntax: Syntax) -> list[str]:
        """The columns that the statements of one kind list, each once."""
        lists = (self.listed(statement.words()) for statement in self.all(syntax))
        return list(dict.fromkeys(name for names in lists for name in names))

    def column_words(self, syntax: Syntax) -> list[Token]:
        """A word for each column that the statements of one kind list."""
        return [
            word
            for statement in self.all(syntax)
            for word in self.column.expanded(statement.words())
        ]

    def listed(self, words: Sequence[Token]) -> list[str]:
        """The columns that one list names."""
        names: dict[str, None] = {}
        for word in self.column.expanded(words):
            if self.column(word) in names:
                raise word.error(f"{word.text} is listed twice", "Remove one.")
            names[self.column(word)] = None
        return list(names)

    def optional_column(self, syntax: Syntax) -> str | None:
        statement = self.get(syntax)
        return self.column(statement.word()) if statement else None

    def use(self, names: Sequence[str]) -> None:
        self.used.update(dict.fromkeys(names))
