"""Claims that stand under a table of the full listing. It need load no other claims."""

from __future__ import annotations

from batchstat.report import Claim


class SDiffersFrom1982(Claim, frozen=True):
    """POOL10's residual standard deviation S is not the one that Holms's program printed."""

    since = 2

    is_punched: bool

    @property
    def is_about_method(self) -> bool:
        """Only those who have the 1982 punched cards hold the listing against the report."""
        return not self.is_punched
