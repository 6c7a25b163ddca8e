"""Columns that several of SCREEN's tables have."""

from __future__ import annotations

from batchstat.report import Column, Kind

RANK = Column("rank", "Rank", Kind.COUNT)
MEMBERS = tuple(Column(name, name.capitalize(), Kind.TEXT) for name in ("first", "second", "third"))
SURFACE_VARIANCE = Column("surface_variance", "Surface variance")
PAIR_VARIANCE = Column("pair_variance", "Mean over pairs")
