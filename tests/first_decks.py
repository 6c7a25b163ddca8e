"""Helpers for the tests of `batchstat new`."""

import random
import re
from pathlib import Path

from support import csv_text, invoke

import batchstat


class FirstDeck:
    """What `new` writes for a table. `anonymous` renames the columns and shuffles the rows."""

    def __init__(self, names, rows, *arguments, anonymous=False):
        rows = list(rows)
        aliases = [f"q{place}" for place in range(len(names))] if anonymous else list(names)
        if anonymous:
            random.Random(len(rows)).shuffle(rows)
        Path("t.csv").write_text(csv_text(aliases, rows))
        self._names = dict(zip(aliases, names, strict=True)) if anonymous else {}
        self.done = invoke("new", *arguments, "--data", "t.csv")
        lines = re.sub(r",\n +|(?<=\+)\n +", " ", self.done.stdout).splitlines()
        self.comments = self.named(" ".join(line[3:] for line in lines if line.startswith("$*")))
        self.lines = [self.named(line) for line in lines if not line.startswith("$*")]

    def named(self, text):
        return re.sub(r"\bq\d+\b", lambda found: self._names.get(found[0], found[0]), text)

    def __getitem__(self, keyword):
        """What follows the keyword in the first statement that has it, or None."""
        found = (line.partition(" ") for line in self.lines)
        return next((rest for own, _, rest in found if own == keyword), None)

    @property
    def program(self):
        return self["$EXEC"].split()[0]

    @property
    def responses(self):
        return (self["RESPONSE"] or self["MODEL"].partition(" = ")[0]).split()

    def run(self):
        """Its problems, each of which must test every term and estimate every mean."""
        assert (self.done.exit_code, self.done.stderr) == (0, ""), self.done.output
        result = batchstat.run(self.done.stdout)
        assert result.status == 0
        for table in result.tables:
            if table.name == "anova" and self.program != "POOL10":
                assert 0 not in table.column("df"), self.lines
            if table.name == "means" and "mean" in table.columns:
                assert None not in table.column("mean"), self.lines
        return result.problems
