import io
import random
import signal
import subprocess
import sys
from fractions import Fraction

import pytest
from support import ROOT, command, csv_text, inline, invoke, posix_only, rejection, solved

import batchstat
from batchstat.diagnostics import InputError
from batchstat.tape.cards import CardTape
from batchstat.tape.reel import Boundary, ReelReader, ReelWriter

TABLE = "g,x,y,note,Residual\nb,1,1,é,7\na,1,2,,7\na,2,NA,x,7\na,2,3,=1,7\na,4,3,y,7\nb,3,2.5,z,7"
SAVE = inline("MLREG", "MODEL y = x\nBY g\nSAVE TAPE=2", TABLE)
READ = "$EXEC MLREG DATA=TAPE2\nMODEL residual = 1\nPRINT FITTED\n"
MOUNT = "$TAPE 2 FILE=r.tap\n"


def word(value):
    return value.to_bytes(4, "little")


def reader(data):
    return ReelReader.of_file(io.BytesIO(data), "reel")


def test_a_reel_is_a_simh_image():
    image = io.BytesIO()
    reel = ReelWriter(image.write)
    reel.write(b"odd")
    reel.finish()
    assert image.getvalue() == word(3) + b"odd\0" + word(3) + word(0) + word(0)
    reel = reader(word(0xFFFFFFFE) + image.getvalue()[:-4] + word(0xFFFFFFFF) + b"junk")
    assert [reel.read() for _ in range(4)] == [b"odd", Boundary.MARK, Boundary.END, Boundary.END]


def test_search_rewinds_once():
    reel = reader(b"".join(word(2) + name + word(2) + word(0) for name in (b"aa", b"bb", b"cc")))
    tape = CardTape(reel)
    assert tape.search("cc".__eq__) == "cc"
    assert (tape.search("aa".__eq__), reel.record) == ("aa", 1)
    assert tape.search("zz".__eq__) is None


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (word(4) + b"ab", "is cut short"),
        (b"\x02", "is cut short"),
        (word(2) + b"ab" + word(4), "has two lengths"),
        (word(0x80000002) + b"ab" + word(0x80000002), "is flagged as bad"),
        (b"TEXT", "has an impossible length"),
        (word(0xFFFE0000), "has an impossible length"),
        (word(0x80000000), "is flagged as bad"),
        (word(0x30000002) + b"ab" + word(2), "has two lengths"),
    ],
)
def test_damage_is_named_by_record(second, message):
    with pytest.raises(InputError, match=f"record 2 {message}"):
        list(reader(word(2) + b"ok" + word(2) + second).records())


def test_save_writes_the_rows_used_with_15_digits(folder):
    assert batchstat.run(MOUNT + SAVE).status == 0
    assert invoke("tape", "dump", "r.tap").stdout.splitlines() == [
        "g,x,y,note,fitted,residual",
        "a,1,2,,2.28571428571429,-0.285714285714286",
        "a,2,3,'=1,2.57142857142857,0.428571428571429",
        "a,4,3,y,3.14285714285714,-0.142857142857143",
        "b,1,1,é,1,0",
        "b,3,2.5,z,2.5,0",
    ]
    listed = invoke("tape", "list", "r.tap").stdout
    assert listed == "file 1: a table of 5 rows: g, x, y, note, fitted, residual\n"


def test_several_responses_are_saved_by_name(folder):
    solved(MOUNT + inline("CURVLN", "MODEL y z = x\nDEGREE 1\nSAVE TAPE=2", "x,y,z\n1,2,3\n2,4,5"))
    header = invoke("tape", "dump", "r.tap").stdout.splitlines()[0]
    assert header == "x,y,z,fitted_y,residual_y,fitted_z,residual_z"


def test_long_numbers_survive_the_tape(folder):
    values = ["1" + "0" * 40 + ".5", "1E-30", "-0.12345678901234567", "123456.78901234567"]
    solved(
        MOUNT
        + inline(
            "MLREG",
            "MODEL y = 1\nSAVE TAPE=2",
            csv_text("ay", zip(values, values[1:] * 2, strict=False)),
        )
    )
    rows = [line.split(",") for line in invoke("tape", "dump", "r.tap").stdout.splitlines()[1:]]
    assert [Fraction(row[0]) for row in rows] == list(map(Fraction, values))
    assert [Fraction(row[1]) for row in rows[:3]] == list(map(Fraction, values[1:]))


def test_a_reel_of_format_1_still_opens(folder):
    (folder / "r.tap").write_bytes((ROOT / "tests/tape/format-1.tap").read_bytes())
    assert solved(MOUNT + READ).table("fitted").column("observed")[1] == 0.428571428571429


def test_a_scratch_tape_feeds_the_next_step_and_ends_with_the_job():
    last = batchstat.run(SAVE + READ).problems[-1]
    assert last.table("fitted").column("observed")[0] == -0.285714285714286
    assert "nothing has been written on unit 2" in rejection(f"{SAVE}$JOB\n{READ}")


def test_a_step_may_replace_the_tape_that_it_reads(folder):
    again = "$EXEC MLREG DATA=TAPE2\nMODEL x = 1\nSAVE TAPE=2\n"
    last = batchstat.run(MOUNT + SAVE + again + READ).problems[-1]
    assert last.table("fitted").column("observed") == [-1.2, -0.2, 1.8, -1.2, 0.8]


def test_a_step_that_fails_leaves_the_reel_and_later_steps_do_not_read_it(folder):
    batchstat.run(MOUNT + SAVE)
    before = (folder / "r.tap").read_bytes()
    result = batchstat.run(MOUNT + SAVE.replace("b,1,1", "c,1,NA") + READ)
    assert [problem.status for problem in result.problems] == ["ok", "ok", "rejected", "rejected"]
    assert "unit 2 is left as it was" in result.problems[2].messages[1].text
    assert "did not succeed" in result.problems[3].messages[0].text
    assert "did not succeed" in batchstat.run(MOUNT + SAVE.replace("= x", "= z") + READ).listing
    assert (folder / "r.tap").read_bytes() == before


@pytest.mark.parametrize(
    "content",
    [b"x,y\n1,2\n", word(0xFFFFFFFF) + b"a picture", word(0) + b"abc", b"text", bytes(8) + b"abc"],
)
def test_a_file_that_is_not_a_reel_is_never_written_over(content, folder):
    (folder / "r.tap").write_bytes(content)
    (folder / "cards").write_text("A\n")
    assert "r.tap is not a reel" in rejection(MOUNT + SAVE)
    assert invoke("tape", "make", "r.tap", "cards").exit_code == 2
    assert (folder / "r.tap").read_bytes() == content


@posix_only
def test_a_deck_writes_only_under_its_folder_or_the_working_directory(folder, monkeypatch):
    (folder / "inner").mkdir()
    (folder / "inner" / "link").symlink_to(folder)
    monkeypatch.chdir(folder / "inner")
    for path in ("../r.tap", "link/r.tap"):
        assert "lies outside" in rejection(f"$TAPE 2 FILE={path}\n{SAVE}")
    assert not (folder / "r.tap").exists()


def test_every_cut_and_every_changed_byte_of_a_table_is_refused_or_harmless(folder):
    batchstat.run(MOUNT + SAVE)
    whole, expected = (folder / "r.tap").read_bytes(), batchstat.run(MOUNT + READ).listing
    damaged = [whole[:size] for size in range(0, len(whole) - 8, 5)]
    damaged += [
        whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(0, len(whole), 5)
    ]
    for content in damaged:
        (folder / "r.tap").write_bytes(content)
        result = batchstat.run(MOUNT + READ)
        if result.listing != expected:
            text = result.problems[0].messages[0].text
            assert ": record " in text or "does not start with a table" in text


def test_make_list_dump_and_retention(folder):
    (folder / "one").write_text("FIRST\n\n  2  é\n")
    (folder / "two").write_text("SECOND")
    made = invoke("tape", "make", "r.tap", "one", "two", "--date", "1964-02-13", "--retain", "30")
    assert made.exit_code == 0
    assert invoke("tape", "list", "r.tap").stdout.splitlines() == [
        "label: 1HDR, created 1964-02-13, kept until 1964-03-14",
        "file 1: 3 cards, from: FIRST",
        "file 2: 1 card, from: SECOND",
    ]
    label = reader((folder / "r.tap").read_bytes()).read()
    assert (len(label), label[30:35], label[36:39]) == (80, b"64044", b"030")
    assert invoke("tape", "dump", "r.tap").stdout == "FIRST\n\n  2  é\n"
    assert invoke("tape", "dump", "r.tap", "2").stdout == "SECOND\n"
    assert "there is no file 3" in invoke("tape", "dump", "r.tap", "3").stderr
    assert invoke("tape", "dump", "r.tap", "-o", "r.tap").exit_code == 2
    guarded = (folder / "r.tap").read_bytes()
    for cards, status in [
        (MOUNT, 1),
        (f"$DATE 1964-03-14\n{MOUNT}", 1),
        (f"$DATE 1964-03-15\n{MOUNT}", 0),
        ("$TAPE 2 FILE=r.tap ACCEPT=YES\n", 0),
    ]:
        (folder / "r.tap").write_bytes(guarded)
        assert batchstat.run(cards + SAVE).status == status
        assert ((folder / "r.tap").read_bytes() == guarded) == bool(status)


def test_make_refuses_a_line_longer_than_a_card(folder):
    (folder / "one").write_text("x" * 81)
    assert invoke("tape", "make", "r.tap", "one").stderr.startswith("one:1:81: error:")
    assert sorted(path.name for path in folder.iterdir()) == ["one"]


def big_deck(rows):
    rng = random.Random(2)
    table = [(rng.choice("abc"), rng.random(), rng.choice(["NA", 1.5, 2, 7])) for _ in range(rows)]
    return inline("MLREG", "MODEL y = x\nBY g\nSAVE TAPE=2", csv_text("gxy", table))


def test_a_run_forced_to_spill_gives_the_same_bytes(folder, monkeypatch):
    monkeypatch.setattr("batchstat.formats.text.CHUNK_BYTES", 900)
    deck = big_deck(300) + READ
    held = invoke("run", "-", "--spill-dir", "spill", input=deck)
    assert not (folder / "spill").exists()
    spilled = invoke("run", "-", "--spill-dir", "spill", "--spill-after", "0", input=deck)
    assert (spilled.exit_code, spilled.stdout_bytes) == (0, held.stdout_bytes)
    assert list((folder / "spill").iterdir()) == []


def test_keep_tapes(folder):
    done = invoke("run", "-", "--spill-dir", "spill", "--keep-tapes", input=SAVE)
    (kept,) = (folder / "spill").glob("*/*")
    assert kept.name == "job1-unit2.tap"
    assert str(kept.parent) in done.stderr
    assert "a table of 5 rows" in invoke("tape", "list", kept).stdout


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_signal_removes_the_spill_directory(name, status, folder):
    # Nobody reads the listing, so the run stays blocked on its pipe until the signal comes.
    (folder / "a.deck").write_text(big_deck(4000) + READ)
    line = [
        sys.executable,
        "-m",
        "batchstat",
        "run",
        "a.deck",
        "--spill-dir",
        "s",
        "--spill-after",
        "0",
    ]
    with subprocess.Popen(
        [*line, "--json", "a.json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.read(1)
        assert list(folder.glob("s/*/*"))
        process.send_signal(getattr(signal, name))
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (status, b"")
    assert sorted(path.name for path in folder.rglob("*")) == ["a.deck", "s"]


@posix_only
def test_a_run_killed_while_writing_leaves_the_old_reel_whole(folder):
    batchstat.run(MOUNT + SAVE)
    before = (folder / "r.tap").read_bytes()
    (folder / "a.deck").write_text(MOUNT + big_deck(500))
    script = (
        "import os, batchstat\n"
        "os.fsync = lambda _: os.kill(os.getpid(), 9)\n"
        "batchstat.run('a.deck')"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -9
    assert (folder / "r.tap").read_bytes() == before


@posix_only
@pytest.mark.parametrize("options", [[], ["--spill-after", "0", "--spill-dir", "s"]])
def test_a_disk_that_takes_no_more_gives_status_2(options, folder):
    import resource

    batchstat.run(MOUNT + SAVE)
    before = (folder / "r.tap").read_bytes()
    (folder / "a.deck").write_text(MOUNT + big_deck(2000))
    done = command(
        "run", "a.deck", *options, text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )  # fmt: skip
    assert done.returncode == 2
    assert done.stderr.startswith("batchstat: error: cannot write ")
    assert done.stderr.count("\n") == 1
    assert (folder / "r.tap").read_bytes() == before
    assert {path.name for path in folder.rglob("*")} <= {"a.deck", "r.tap", "s"}


@pytest.mark.parametrize("card", ["$TAPE 2 FILE=other reel.tap", "$TAPES 2 FILE=b.tap"])
def test_a_faulty_mount_does_not_send_data_to_the_reel_before(card, folder):
    batchstat.run(MOUNT + SAVE)
    before = (folder / "r.tap").read_bytes()
    listing = batchstat.run(f"{MOUNT}{card}\n{SAVE.replace('BY g', '')}").listing
    assert "the reel on unit 2 is in doubt" in listing
    assert (folder / "r.tap").read_bytes() == before


@pytest.mark.parametrize(("right", "wrong"), [("MODEL", "MODLE"), ("DATA=*", "DATA=* SKP=1")])
def test_a_step_that_cannot_even_be_read_makes_its_reel_stale(right, wrong, folder):
    batchstat.run(MOUNT + SAVE)
    assert "did not succeed" in batchstat.run(MOUNT + SAVE.replace(right, wrong) + READ).listing


def test_a_reel_of_cards_cut_between_records_is_refused(folder):
    (folder / "cut.tap").write_bytes((word(80) + b"A".ljust(80) + word(80)) * 3)
    for action in ("list", "dump"):
        done = invoke("tape", action, "cut.tap")
        assert (done.exit_code, "record 3 is the last" in done.stderr) == (2, True)
