"""Columns that several of SCREEN's tables have."""

from __future__ import annotations

from batchstat.report import Column, Kind

FACTOR = Column("factor", "FACTOR", Kind.TEXT)
LEVEL = Column("level", "LEVEL", Kind.TEXT)
MEMBERS = tuple(Column(name, name.upper(), Kind.TEXT) for name in ("first", "second", "third"))
VARIANCE = Column("variance", "VARIANCE")
SURFACE_VARIANCE = Column("surface_variance", "SURFACE VARIANCE")
PAIR_VARIANCE = Column("pair_variance", "MEAN OVER PAIRS")
