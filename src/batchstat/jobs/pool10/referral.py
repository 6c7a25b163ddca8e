"""The statements with which LSQRS analyses a plan that POOL10 refuses."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat.formats.statements.quoting import quoted_name
from batchstat.jobs.pool10.problem import Pool10Problem
from batchstat.stats.designs.aliases import FactorWord

_MOST_TERMS = 63
_WHOLE_PLOT = "wholeplot"


def use_lsqrs(
    problem: Pool10Problem, terms: Sequence[FactorWord] = (), centred: bool = False
) -> str:
    """A hint to use LSQRS, with the main effects and as many orders of `terms` as can be read."""
    names = [quoted_name(name) for name in problem.factors]
    words = sorted((word for word in terms if len(word) > 1), key=lambda w: (len(w), w))
    while words and len(names) + len(words) > _MOST_TERMS:
        words = [word for word in words if len(word) < len(words[-1])]
    model = [*names, *(":".join(names[factor] for factor in word) for word in words)]
    if words and len(model) == 2 ** len(names) - 1:
        model = [" * ".join(names)]
    blocks = [quoted_name(problem.block)] if problem.block else []
    columns = (quoted_name(name) for response in problem.responses for name in response.columns)
    responses = (f"{problem.function}({name})" if problem.function else name for name in columns)
    # As classes, factors would all share their centre, and none could be told from the others.
    classes = blocks if centred else blocks + names
    statements = [f"CLASS {' '.join(classes)}"] if classes else []
    statements.append(f"MODEL {' '.join(responses)} = {' + '.join(blocks + model)}")
    if centred and words:
        statements.append("SS 2")  # type III would test each slope where the others are 0
    opening = "Use LSQRS"
    if problem.whole_plot:
        opening = f"Number the whole plots in a column {_WHOLE_PLOT}, and use LSQRS"
        statements.append(f"BLOCK {' / '.join([*blocks, _WHOLE_PLOT])}")
    return f"{opening}, with these statements: {'; '.join(statements)}"
