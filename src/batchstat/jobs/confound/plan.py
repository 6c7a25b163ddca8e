"""Which treatment, block and replicate each plot has."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import InputError, Place
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.tables.levels import Factor
from batchstat.jobs.confound.problem import ConfoundProblem
from batchstat.numerics.arrays import Indices, Integers
from batchstat.stats.inference.means import MarginalMeans
from batchstat.stats.inference.reference_grid import Margin
from batchstat.stats.inference.requests import MeansRequest
from batchstat.tape.blocks import Block


class BlockPlan(Struct, frozen=True, eq=False, dict=True):
    """The three arrays have an entry for each plot, counted from 0."""

    factors: Sequence[Factor]
    treatment: Indices
    block: Indices
    replicate: Indices
    block_labels: Sequence[str]
    replicate_labels: Sequence[str]  # empty while blocks are not grouped into replicates

    @classmethod
    def of(
        cls, rows: Block, factors: Sequence[Factor], block: Factor, replicate: Factor | None
    ) -> BlockPlan:
        """A block's label need only tell it from the others of its replicate."""
        treatment = np.ravel_multi_index([f.codes(rows) for f in factors], list(map(len, factors)))
        replicates = replicate.codes(rows) if replicate else 0 * treatment
        keys, blocks = np.unique(replicates * len(block) + block.codes(rows), return_inverse=True)
        labels = [block.labels[key % len(block)] for key in keys.tolist()]
        return cls(
            factors, treatment, blocks, replicates, labels, replicate.labels if replicate else ()
        )

    def grouped(self, replicate_of_block: Sequence[int]) -> BlockPlan:
        labels = [str(number + 1) for number in range(max(replicate_of_block) + 1)]
        replicate = np.array(replicate_of_block)[self.block]
        return replace(self, replicate=replicate, replicate_labels=labels)

    @property
    def plots(self) -> int:
        return len(self.block)

    @property
    def blocks(self) -> int:
        return len(self.block_labels)

    @property
    def replicates(self) -> int:
        return len(self.replicate_labels) or 1

    @cached_property
    def treatments(self) -> int:
        return int(np.prod([len(factor) for factor in self.factors]))

    @cached_property
    def block_sizes(self) -> Integers:
        return np.bincount(self.block)

    @cached_property
    def replication(self) -> Integers:
        return np.bincount(self.treatment, minlength=self.treatments)

    @cached_property
    def replicate_of_block(self) -> Indices:
        replicates = np.zeros(self.blocks, np.int64)
        replicates[self.block] = self.replicate
        return replicates

    @cached_property
    def contents(self) -> list[Indices]:
        """The treatments of each block, in rising order."""
        in_order = self.treatment[np.lexsort([self.treatment, self.block])]
        return np.split(in_order, self.block_sizes.cumsum()[:-1])

    def first_repeat(self, groups: Indices) -> int | None:
        """The first plot whose treatment has already stood in its block, or in its replicate."""
        _, firsts = np.unique(groups * self.treatments + self.treatment, return_index=True)
        repeats = np.setdiff1d(np.arange(self.plots), firsts)
        return int(repeats[0]) if len(repeats) else None

    def absent_from(self, replicate: int) -> list[int]:
        present = self.treatment[self.replicate == replicate]
        absent: list[int] = np.setdiff1d(np.arange(self.treatments), present).tolist()
        return absent

    def means(self, request: MeansRequest, number: int = 0) -> MarginalMeans[tuple[int, ...]]:
        """The marginal means of the request's factors, or of all if it names none."""
        names = [factor.name for factor in self.factors]
        asked = [variable.column for variable in (*request.within, *request.term)]
        chosen = tuple(map(names.index, asked or names))
        margin = margin_of([self.factors[index] for index in chosen], len(request.within))
        return MarginalMeans(margin, lambda _: chosen, request, number)

    @cached_property
    def treatment_labels(self) -> list[str]:
        return margin_of(self.factors).labels()


def margin_of(factors: Sequence[Factor], within: int = 0) -> Margin:
    """Levels of one character are run together, as on punched cards. `within` factors lead."""
    short = all(len(label) == 1 for factor in factors[within:] for label in factor.labels)
    return Margin.crossing(factors, "" if short else ":")


def refusal(
    problem: ConfoundProblem, text: str, hint: str = "", place: Place | None = None
) -> InputError:
    """The fault of a plan that is beyond this program, with the statements that LSQRS needs."""
    blocks = "/".join(map(quoted_name, filter(None, [problem.replicate, problem.block])))
    responses, classes = (map(quoted_name, n) for n in (problem.responses, problem.classes))
    treatments = "*".join(map(quoted_name, problem.treatments))
    way_out = (
        f"$EXEC LSQRS takes any plan in a table, with CLASS {' '.join(classes)} on one line and "
        f"MODEL {' '.join(responses)} = {blocks} + {treatments} on the next."
    )
    return InputError(text, f"{hint} {way_out}".strip(), place or problem.place)
