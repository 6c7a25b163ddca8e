"""The part of `make compat` that needs no history: what it last accepted, and its own rules."""

import pytest
from support import ROOT, inline

from compat import decks, goldens, interface
from compat.corrections import Added, Moved, Reworded, TenthDigit, unexplained
from compat.digests import FACTS, digest, is_from_python, quick_names, read_digests
from compat.observe import from_command_line, from_python, observe
from compat.releases import RELEASES

ADVICE = "`make compat` shows the difference. After a correction, add COMPAT=--record"


def written_by(name, files, folder):
    decks.lay_out(files, folder)
    seen, written = (from_python(folder), {}) if is_from_python(name) else from_command_line(folder)
    assert digest(name, seen) == read_digests().get(name), ADVICE
    return written


@pytest.mark.parametrize("name", quick_names())
def test_a_released_deck_gives_what_it_gave(name, tmp_path):
    if decks.kind_of(name) in ("parquet", "twin-names", "ordered-levels", "nanoseconds"):
        pytest.importorskip("pyarrow")
    files = decks.files_of(name)
    files |= written_by(name, files, tmp_path / "first")
    if decks.KINDS[decks.kind_of(name)].sequel:
        written_by(f"{name}.next", decks.sequel_of(name, files), tmp_path / "next")


def test_the_released_interface_is_still_there():
    assert set(FACTS.read_text("utf-8").splitlines()) - set(interface.facts()) == set()


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)
def test_each_correction_has_its_line_in_the_change_log(release):
    log = (ROOT / "CHANGELOG.md").read_text("utf-8")
    since = " ".join(log.partition(f"\n## {release.version}\n")[0].split())
    assert [fix.line for fix in release.corrections if fix.line not in since] == []


@pytest.mark.parametrize(
    ("text", "is_forgiven"),
    [("p 0.1067150156", True), ("p 0.1067150158", False), ("p 0.10671501", False), ("q 1", False)],
)
def test_only_a_tenth_digit_that_was_rounded_up_is_forgiven(text, is_forgiven):
    old, corrections = {"listing": "p 0.1067150157", "json": "p 0.1067150157"}, [TenthDigit("")]
    assert bool(unexplained("a.0", old, old | {"json": text}, corrections)[0]) != is_forgiven
    assert unexplained("a.0", old, old | {"listing": text}, corrections)[0]


def test_a_move_is_forgiven_only_in_the_cases_named():
    corrections = [Moved("", "plan lsqrs.1")]
    names = ["plan.0", "plan.0.next", "plan-alpha.0", "lsqrs.1", "lsqrs.12"]
    faults = [n for n in names if unexplained(n, {"json": 1}, {"json": 2}, corrections)[0]]
    assert faults == ["plan-alpha.0", "lsqrs.12"]
    assert unexplained("plan.0", {"json": 1}, {"traceback": ""}, corrections)[0]


def test_a_rewording_forgives_its_message_and_nothing_else(tmp_path):
    def seen(mistake, last="4"):
        table = f"g,y\na,1\na,2\nb,3\nb,{last}"
        steps = (inline("LSQRS", f"MODEL y = g\n{line}", table) for line in (mistake, ""))
        decks.lay_out(
            {"run.deck": f"$OPTION WIDTH=72 LINES=10\n{''.join(steps)}".encode()}, tmp_path
        )
        return observe(tmp_path)[0]

    # The second message is the longer, and runs on to another page.
    old, new, right = seen("MEENS g"), seen("XYZZY" * 30), [Reworded("", was="mean MEANS")]
    assert new["listing"].count("\f") > old["listing"].count("\f")
    assert unexplained("a.0", old, new, right) == ({}, right)
    assert "messages" in unexplained("a.0", old, new, [Reworded("", was="other words")])[0]
    assert "listing" in unexplained("a.0", old, seen("XYZZY", last="5"), right)[0]


def test_an_added_sentence_is_forgiven_and_nothing_else():
    old = {"listing": " F IS 2.5\n", "json": '"notes": ["A."]}'}
    new = {"listing": " F IS 2.5\n USE\n convert.\n", "json": '"notes": ["A.", "USE convert."]}'}
    corrections = [Added("", "Use convert.")]
    assert unexplained("a.0", old, new, corrections) == ({}, corrections)
    wrong = new | {"listing": new["listing"].replace("2.5", "2.6")}
    assert list(unexplained("a.0", old, wrong, corrections)[0]) == ["listing"]


def test_a_golden_listing_that_has_moved_is_a_fault(folder):
    deck, golden = folder / "a.deck", folder / "a.lst"
    deck.write_text(inline("MLREG", "MODEL y = x", "x,y\n1,2\n2,3\n3,7"))
    golden.write_text("BATCHSTAT\n")
    (fault,) = goldens.faults(deck, golden, is_corrected=False)
    assert fault.startswith("check does not say 'same'")
