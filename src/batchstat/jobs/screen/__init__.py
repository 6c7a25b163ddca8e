"""SCREEN: screening many candidate factors in observational data, after Hardie (1963)."""

from batchstat.jobs.common.program import Program
from batchstat.jobs.screen import statements
from batchstat.jobs.screen.cards import form

_TABLES = (
    "rows preparation left_out lacking_levels summary factor_ranking stepwise means within "
    "pair_ranking pair_cells triple_ranking triple_cells matrix levels cells"
)
PROGRAM = Program(
    "SCREEN",
    form.LAYOUTS,
    form.ScreenCards,
    statements.STATEMENTS,
    statements.read,
    _TABLES,
    {"RESUME=YES": "with a parameter card alone, goes on from the tapes of a run that stopped"},
)
