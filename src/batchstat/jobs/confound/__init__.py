"""CONFOUND: confounded factorials and lattices, after Blankenship (1964)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.confound import statements
from batchstat.jobs.confound.cards import form, layouts

_TABLES = (
    "rows preparation design replicates anova combined_test=COMBINED summary components ranking "
    "blocks_adjusted effects means variances recovery inter_block_effects combined_effects "
    "combined_means combined_variances pairs levels"
)
PROGRAM = Program(
    "CONFOUND",
    layouts.LAYOUTS,
    form.ConfoundCards,
    statements.STATEMENTS,
    statements.read,
    _TABLES,
)
