"""The kinds of seeded case. A case is the files of one folder, and is named like `mlreg.3`."""

import random
from collections.abc import Callable
from typing import NamedTuple

from compat.kinds import additions, analyses, corrected, first_decks, plans, punched, reels, tables
from compat.kinds.additions import brief
from compat.kinds.corrected import deck, one_way, table


class Kind(NamedTuple):
    make: Callable
    count: int = 1
    # Makes a second case from the files that the first has left, such as a reel or a sheet.
    sequel: Callable | None = None
    is_faulty: bool = False  # it is there for its error messages


_PUNCHED = [punched.sound(program) for program in punched.MAKERS]
_PLANS = [plans.plan(design) for design in plans.DESIGNS]

# Each kind stands under the first release that can run it, and holds the tree to that and the rest.
KINDS_SINCE = {
    "0.1.0": {
        "mlreg": Kind(analyses.mlreg, 40),
        "curvln": Kind(analyses.curvln, 30),
        "screen": Kind(analyses.screen, 30),
        "novan": Kind(analyses.novan, 40),
        "pool10": Kind(analyses.pool10, 30),
        "confounded": Kind(analyses.confounded, 50),
        "lattice": Kind(analyses.lattice, 40),
        "lsqrs": Kind(analyses.lsqrs, 80),
        "wide-lsqrs": Kind(analyses.wide_lsqrs, 4),
        "split-plot": Kind(analyses.split_plot, 50),
        "implied-error": Kind(analyses.implied_error, 10),
        **{f"punched-{p.lower()}": Kind(punched.sound(p), 12) for p in punched.MAKERS},
        **{
            f"mispunched-{program.lower()}": Kind(punched.mispunched(program), 20, is_faulty=True)
            for program in punched.MAKERS
        },
        "archive-deck": Kind(punched.archive_deck, 20),
        "stacked-jobs": Kind(punched.stacked_jobs, 6),
        "saved-rows": Kind(reels.saved_rows, 10, reels.read_back),
        "stopped-screen": Kind(reels.stopped_screen, 4, reels.read_back),
        "punched-tensors": Kind(reels.punched_tensors, 4, reels.read_back),
        "made-reel": Kind(reels.made_reel, 4, reels.read_back),
        "listing-on-tape": Kind(reels.listing_on_tape, 2),
        "table-options": Kind(tables.table_options, 4),
        "untidy": Kind(tables.untidy, 60),
        "plain-labels": Kind(one_way(["1.10", "01", "1.0", "1-2-3", "1-10-2", "5%", "10%", "May"])),
        "swappable-dates": Kind(one_way(["01/02/2021", "02/01/2021", "03/01/2021"])),
        "spelled-labels": Kind(one_way(["1.1", "1.10", "check"])),
        "noisy-labels": Kind(one_way(["0.3", "0.30000000000000004", "0.6"])),
        "dates": Kind(one_way(["15 Jan 2021", "2 Mar 2021", "30 Dec 2020"])),
        "stray-comma": Kind(
            table("g\ty\na\t101.075\na\t98,7\nb\t103.125\nb\t99.500"), is_faulty=True
        ),
        "missing-mark": Kind(table('g,y\na,"1,200.5"\na,"-9,999"\nb,7\nb,8', 'MISSING="-9,999"')),
        "subtotals": Kind(table("g,y\na,1\na,2\nMean,1.5\nb,3\nb,5\nMean,4")),
        "percent": Kind(table("g,y\nA,41%\nA,38%\nB,52%\nB,55%")),
        "tenth-digit": Kind(table("g,y\na,28\na,30\na,15\nb,38\nb,36\nb,31")),
        "alpha-near-1": Kind(
            table(
                "g,y\na,1\na,2\nb,3\nb,5",
                statements="MODEL y = g\nMEANS g COMPARE=TUKEY ALPHA=0.999999999999",
            )
        ),
        "tiny-p": Kind(table("g,y\n" + "a,1\na,-1\nb,4.5\nb,2.5\n" * 250)),
        "blank-exponent": Kind(table("g,y\na,0.12E 02\na,0.13E 02\nb,0.2E 02\nb,0.25D 02")),
        "stale-reel": Kind(reels.stale_reel, is_faulty=True),
    },
    "0.2.0": {
        **{
            f"plan-{design.lower()}": Kind(plans.plan(design), 6, plans.filled_in)
            for design in plans.DESIGNS
        },
        "cautioned": Kind(tables.cautioned, 3),
        **{kind: Kind(tables.book(kind), 4) for kind in ("xls", "xlsb", "ods")},
        "moved-parts": Kind(tables.moved_parts, 3),
        "merged-labels": Kind(tables.merged_labels, 8),
        "gzip": Kind(tables.gzipped, 6),
        "parquet": Kind(tables.parquet, 10),
        "set-of-files": Kind(tables.set_of_files, 6),
        **{f"{kind}-frame": Kind(tables.frame(kind), 6) for kind in ("dict", "pandas", "polars")},
        "columns-and-levels": Kind(tables.columns_and_levels, 12),
        "ordinary-table": Kind(tables.ordinary_table, 30),
        "strata": Kind(additions.strata, 24),
        "reml": Kind(additions.reml, 24),
        "random-terms": Kind(additions.random_terms, 18),
        "dunnett": Kind(additions.dunnett, 16),
        "snk": Kind(additions.snk, 10),
        "many-pairs": Kind(additions.many_pairs, 12),
        "prepared": Kind(additions.prepared, 30),
        "expressions": Kind(additions.expressions, 16),
        "pool10-blocks": Kind(additions.pool10_blocks, 10),
        "pool10-whole-plots": Kind(additions.pool10_whole_plots, 8),
        "pool10-plans": Kind(additions.pool10_plans, 24),
        "novan-fraction": Kind(additions.novan_fraction, 14),
        "combined-test": Kind(additions.combined_test, 12),
        "screen-cuts": Kind(additions.screen_cuts, 12),
        "after-the-fit": Kind(additions.after_the_fit, 24),
        "subsets": Kind(additions.subsets, 8),
        "surface": Kind(additions.surface, 20),
        "calibration": Kind(additions.calibration, 10),
        "brief-mlreg": Kind(
            brief(analyses.mlreg, additions.surface, additions.subsets, tables=["anova"]), 20
        ),
        "brief-curvln": Kind(brief(analyses.curvln, additions.calibration, tables=["degrees"]), 10),
        "brief-novan": Kind(brief(analyses.novan, additions.novan_fraction, tables=["orders"]), 16),
        "brief-pool10": Kind(brief(analyses.pool10, additions.pool10_plans, tables=["chain"]), 16),
        "brief-lsqrs": Kind(
            brief(analyses.lsqrs, analyses.split_plot, additions.dunnett, tables=["levels"]), 30
        ),
        "brief-mixed": Kind(brief(additions.strata, additions.reml, additions.random_terms), 20),
        "brief-screen": Kind(brief(analyses.screen, additions.screen_cuts, tables=["matrix"]), 10),
        "brief-confound": Kind(brief(analyses.confounded, analyses.lattice, tables=["means"]), 20),
        "brief-plan": Kind(brief(*_PLANS, tables=["plan", "deck"]), 16),
        "brief-punched": Kind(brief(*_PUNCHED), 20),
        "archive-reel": Kind(reels.archive_reel, 20),
        "first-deck": Kind(first_decks.new, 12, first_decks.run_it),
        "mistyped": Kind(additions.mistyped, 24, is_faulty=True),
        "unknown-option": Kind(deck("$OPTION COLOUR=RED\n$EXEC MLREG Q=1\n"), is_faulty=True),
        "pair-near-tie": Kind(
            table(
                "g,y\na,-1\na,1\nb,0\nb,2\nc,3.076617644242433\nc,5.076617644242433",
                statements="MODEL y = g\nMEANS g COMPARE=TUKEY",
            )
        ),
        "no-residual": Kind(deck(corrected.NO_RESIDUAL)),
        "seven-centres": Kind(punched.seven_centres),
        "statement-on-cards": Kind(deck(corrected.NO_RESIDUAL + "POOL 2\n"), is_faulty=True),
        "dunnett-on-cards": Kind(punched.dunnett, is_faulty=True),
        "negatives": Kind(table("g,y\na,(1.30)\na,2.10\nb,0.40-\nb,3.5")),
        "below-limit": Kind(table("g,y\na,<0.5\na,2.1\nb,4.2\nb,3.5"), is_faulty=True),
        "error-cell": Kind(corrected.error_cell),
        "zones": Kind(
            one_way(["2021-03-01 23:30 CET", "2021-03-01 23:00 GMT", "2021-03-02 00:15 CET"])
        ),
        "direction-mark": Kind(one_way(["a\u202eb", "c"])),
        "twin-names": Kind(corrected.twin_names),
        "ordered-levels": Kind(corrected.ordered_levels),
        "nanoseconds": Kind(corrected.nanoseconds),
        "double-star": Kind(corrected.double_star),
        "fill-across-files": Kind(corrected.fill_across_files),
        "stacked-pool10": Kind(punched.stacked_pool10),
    },
}
KINDS = {name: kind for kinds in KINDS_SINCE.values() for name, kind in kinds.items()}


def names(most=None, kinds=KINDS):
    return [f"{kind}.{n}" for kind in kinds for n in range(KINDS[kind].count)[:most]]


def kind_of(name):
    return name.partition(".")[0]


def files_of(name):
    return _as_bytes(KINDS[kind_of(name)].make(random.Random(name)))


def sequel_of(name, files):
    """The case `NAME.next`, from the files that the case NAME has left."""
    return _as_bytes(KINDS[kind_of(name)].sequel(random.Random(name), files))


def write(name, folder):
    lay_out(files_of(name), folder)


def lay_out(files, folder):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _as_bytes(files):
    return {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
