"""Columns that several of SCREEN's tables have."""

from __future__ import annotations

from batchstat.report import Column, Kind

RANK = Column("rank", "RANK", Kind.COUNT)
MEMBERS = tuple(Column(name, name.upper(), Kind.TEXT) for name in ("first", "second", "third"))
SURFACE_VARIANCE = Column("surface_variance", "SURFACE VARIANCE")
PAIR_VARIANCE = Column("pair_variance", "MEAN OVER PAIRS")
