"""A warning or caution about rows goes once WHERE has removed them all."""

import pytest
from msgspec.structs import replace
from support import inline

import batchstat
from batchstat.diagnostics import Diagnostic
from batchstat.formats.tables.reader import FileTable

TABLE = "g,a,b\np,1,2\nq,2,3\nr,4,4\np,3,1\ns,9,9"


@pytest.mark.parametrize(
    ("statements", "stays"),
    [
        ("WHERE NOT g IN ('q', 'r')", False),
        ("WHERE g <> 'q'", True),
        ("STACK a b INTO=a CLASS=k\nWHERE g IN ('p', 's')", False),
        ("STACK a b INTO=a CLASS=k\nWHERE k = 'b'", True),
        ("AVERAGE a PER=g\nWHERE g IN ('p', 's')", False),
        ("AVERAGE a PER=g\nWHERE g IN ('p', 'r')", True),
    ],
)
def test_rows_are_followed_through_every_statement(statements, stays, monkeypatch):
    load = FileTable.load
    warning, caution = (Diagnostic(kind, "odd", rows=(2, 3)) for kind in ("warning", "caution"))
    monkeypatch.setattr(
        FileTable, "load", lambda *a: replace(load(*a), warnings=[warning], cautions=[caution])
    )
    result = batchstat.run(inline("MLREG", f"{statements}\nMODEL a = 1", TABLE))
    assert (result.status, len(result.problems[0].messages), len(result.cautions)) == (
        0,
        stays,
        stays,
    )
