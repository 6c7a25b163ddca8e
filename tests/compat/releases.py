"""The releases, and where this tree may differ from each.

To add a correction, put it in the list of the newest release; it holds for the older ones too.

    Moved("Negative numbers", "bracketed")
    Reworded("Hints for punched cards", was="Try POOL 2")
    Added("Hints for punched cards", "Use convert first.")

The first words are from its line in CHANGELOG.md. A new kind, such as `bracketed`, is one more line
in decks.py: `"bracketed": Kind(table("g,y\\na,(1.30)\\n...")),`.
"""

from typing import NamedTuple

from compat.corrections import Added, Moved, Reworded, TenthDigit


class Release(NamedTuple):
    version: str
    commit: str
    corrections: list[Added | Moved | Reworded | TenthDigit]  # made between it and the next release
    extras: tuple[str, ...] = ()  # the optional libraries that its cases need


RELEASES = [
    Release(
        "0.1.0",
        "6b5219e",
        [
            Moved("One odd decimal mark", "stray-comma"),
            Moved("marks are read with the column's own decimal mark", "missing-mark"),
            Moved("Labels such as", "spelled-labels"),
            Moved("Levels that agree to 15 digits", "noisy-labels"),
            Moved("Dates and times", "dates"),
            Moved("Rows of totals", "subtotals"),
            Moved("Split plots and strips", "implied-error"),
            Moved("Ordinary tables that were refused", "percent"),
            Moved("`ALPHA=` near 1", "alpha-near-1"),
            Moved("A p-value under 1E-300", "tiny-p"),
            Moved("A blank for the plus of an exponent", "blank-exponent"),
            Moved("Reading a reel stops", "stale-reel"),
            TenthDigit("P-values are rounded once"),
        ],
    ),
    Release(
        "0.2.0",
        "206cf9f",
        [
            Moved("POOL10's punched cards stack", "stacked-pool10"),
            Reworded("POOL10's punched cards stack", was="a step holds one problem"),
            Reworded("Hints that list options", was="options are"),
            Added(
                "Hints for punched cards",
                "To use statements, first run `batchstat convert` on this deck.",
            ),
            Moved("Hints for punched cards", "statement-on-cards dunnett-on-cards"),
            Moved("Negative numbers", "negatives"),
            Moved("The hint for a limit", "below-limit"),
            Moved("A workbook's error cell", "error-cell"),
            Moved("Times with a zone", "zones"),
            Moved("Direction marks", "direction-mark"),
            Moved("Parquet columns are found by position", "twin-names"),
            Moved("Ordered categories", "ordered-levels"),
            Moved("Typed values", "nanoseconds"),
            Moved("`**` in a pattern", "double-star"),
            Moved("Nothing carries from one file", "fill-across-files"),
            Moved("Figures near a rounding tie", "pair-near-tie combined-test.3"),
        ],
        extras=("pandas", "polars", "pyarrow"),
    ),
]


def corrections_since(release):
    return [fix for later in RELEASES[RELEASES.index(release) :] for fix in later.corrections]
