"""New files appear whole and together, and two files are never taken for one."""

import errno
import os
import sys
from pathlib import Path

import pytest
from support import posix_only

from batchstat import files
from batchstat.diagnostics import RunError
from batchstat.files import creating, identity, refuse_to_replace, replacing

SHEET, DECK = Path("a.csv"), Path("a.deck")
WHOLE = {"a.csv": b"sheet", "a.deck": b"deck"}


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def create_both(meanwhile=lambda: None):
    with creating(SHEET, DECK) as (sheet, deck):
        sheet.write(b"sheet")
        deck.write(b"deck")
        meanwhile()


@pytest.fixture(params=["links", "no links"])
def any_file_system(request, folder, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if request.param == "no links":
        monkeypatch.setattr(os, "link", refuse)


def test_a_kill_at_any_line_would_leave_only_whole_files(any_file_system):
    states = []

    def trace(frame, *_):
        if frame.f_code.co_filename != files.__file__:
            return None
        named = {name: data for name, data in contents().items() if not name.endswith(".part")}
        if named not in states:
            states.append(named)
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        create_both()
    finally:
        sys.settrace(before)
    assert states == [{}, {"a.csv": b"sheet"}, WHOLE]
    assert contents() == WHOLE


def test_a_name_taken_meanwhile_is_kept_and_nothing_else_is_left(any_file_system):
    with pytest.raises(RunError, match=r"a\.deck is there already"):
        create_both(lambda: DECK.write_bytes(b"mine"))
    assert contents() == {"a.deck": b"mine"}


def test_a_full_disk_leaves_nothing(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RunError, match=r"cannot write a\.csv and a\.deck: the disk is full"):
        create_both()
    assert contents() == {}


def test_a_long_name_in_any_script_has_room_for_its_draft(folder):
    name = "麦" * 80 + ".csv"
    with creating(Path(name)) as (file,):
        file.write(b"new")
    assert contents() == {name: b"new"}


def test_a_file_made_read_only_while_its_draft_is_written_is_kept(folder):
    SHEET.write_bytes(b"old")
    with pytest.raises(RunError, match="read-only"), replacing(SHEET) as file:
        file.write(b"new")
        SHEET.chmod(0o444)
    assert contents() == {"a.csv": b"old"}


@posix_only
def test_files_without_inode_numbers_are_told_apart(folder, monkeypatch):
    create_both()
    Path("link").symlink_to(SHEET)
    real = Path.stat

    def without_inode(path, **options):
        mode, _, *rest = real(path, **options)
        return os.stat_result((mode, 0, *rest))

    monkeypatch.setattr(Path, "stat", without_inode)
    assert identity(DECK) != identity(SHEET) == identity(folder / "link")
    refuse_to_replace([DECK], [SHEET])
    with pytest.raises(RunError, match="is an input"):
        refuse_to_replace([folder / SHEET], [SHEET])
