import csv
import json
import os
import subprocess
import sys
from codecs import BOM_UTF8
from contextlib import suppress
from html.parser import HTMLParser
from pathlib import Path

import pytest
from support import DECKS, command, csv_text, inline, invoke, posix_only
from workbooks import xlsx

MARKUP = "<script>alert(1)</script>$x$"
AWKWARD = inline(
    "MLREG",
    f'TITLE {MARKUP}\nCLASS g\nMODEL "../<b>" = g\nPLOT',
    f"g,../<b>\n=1+1,1\n=1+1,2\n@sum,4\n-1,3\n-x,3\n{MARKUP},9",
)
EVERYTHING = ("-o", "a.lst", "--json", "a.json", "--html", "a.html", "--csv", "tables")


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_csv_files_hold_the_tables_of_the_json(folder):
    assert invoke("run", DECKS / "stacked.deck", *EVERYTHING).stdout == ""
    problems = json.loads((folder / "a.json").read_text())["problems"]
    assert names(folder / "tables")[:2] == ["1-MLREG", "2-NOVAN"]
    for table in problems[0]["tables"]:
        name = "-".join(filter(None, [table["name"], table["response"]]))
        with (folder / "tables/1-MLREG" / f"{name}.csv").open(newline="") as file:
            rows = [["" if v is None else str(v) for v in row] for row in table["rows"]]
            assert list(csv.reader(file)) == [table["columns"], *rows]


def test_text_stays_text_in_csv(folder):
    invoke("run", "-", "--csv", "tables", input=AWKWARD)
    assert "anova-b.csv" in names(folder / "tables/1-MLREG")
    with (folder / "tables/1-MLREG/levels.csv").open(newline="") as file:
        assert [row[1] for row in csv.reader(file)][1:] == ["-1", "'-x", MARKUP, "'=1+1", "'@sum"]


def test_a_byte_order_mark_comes_only_when_asked_for(folder):
    deck = "$TAPE 1 FILE=r.tap\n" + inline(
        "LSQRS", "MODEL y = variété\nMEANS variété\nSAVE TAPE=1", "variété,y\nÅs,1\nÅs,2\nÖl,4"
    )
    plain = invoke("run", "-", "--csv", "plain", "--json", "plain.json", input=deck)
    marked = invoke("run", "-", "--csv", "marked", "--bom", "--json", "marked.json", input=deck)
    assert plain.stdout_bytes == marked.stdout_bytes
    assert (folder / "plain.json").read_bytes() == (folder / "marked.json").read_bytes()
    assert "Öl".encode() in (folder / "plain/1-LSQRS/means-y.csv").read_bytes()
    for path in folder.glob("plain/*/*"):
        assert not path.read_bytes().startswith(BOM_UTF8)
        twin = folder / "marked/1-LSQRS" / path.name
        assert twin.read_bytes() == BOM_UTF8 + path.read_bytes()
    dumped = invoke("tape", "dump", "r.tap").stdout_bytes
    assert dumped.startswith(("variété".encode(), b"y,"))
    assert invoke("tape", "dump", "r.tap", "--bom").stdout_bytes == BOM_UTF8 + dumped
    alone = invoke("run", "-", "--bom", input=deck)
    assert (alone.exit_code, "Give --csv" in alone.stderr) == (2, True)


def test_a_direction_mark_cannot_reorder_what_tape_list_says(folder):
    (folder / "cards").write_text("\u202eONE TWO THREE FOUR\n", "utf-8")
    invoke("tape", "make", "r.tap", "cards")
    listed = invoke("tape", "list", "r.tap").stdout
    assert ("ONE TWO" in listed, "\u202e" in listed) == (True, False)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.links, self.ids = [], "", [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]
        self.ids += [value for name, value in attributes if name == "id"]

    def handle_data(self, data):
        self.text += data


def test_the_web_page_is_self_contained_and_text_stays_text(folder):
    invoke("run", "-", "--html", "a.html", input=AWKWARD)
    page = Page(folder / "a.html")
    assert page.tags.count("svg") == 4
    assert not {"script", "b", "link"} & set(page.tags)
    assert MARKUP in page.text
    assert {link.removeprefix("#") for link in page.links} <= set(page.ids)
    invoke("run", "-", "--html", "b.html", input=AWKWARD)
    assert (folder / "a.html").read_bytes() == (folder / "b.html").read_bytes()


def test_without_matplotlib_the_page_says_how_to_get_it(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    done = invoke("run", "-", "--html", "a.html", input=AWKWARD)
    assert done.exit_code == 0
    assert "pip install" in done.stderr
    assert "svg" not in Page(folder / "a.html").tags
    assert "NORMAL SCORE" in Page(folder / "a.html").text


@pytest.mark.parametrize("option", ["-o", "--json", "--html"])
@pytest.mark.parametrize("target", ["a.deck", "t.csv", "./part", "r.tap", "link"])
def test_an_output_never_replaces_an_input(option, target, folder):
    files = {
        "a.deck": "$TAPE 1 FILE=r.tap\n$EXEC MLREG DATA=t.csv\n$INCLUDE part\n",
        "t.csv": "x,y\n1,2\n2,5\n",
        "part": "MODEL y = x\n",
        "r.tap": "",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    os.link("t.csv", "link")
    done = invoke("run", "a.deck", option, target)
    assert done.exit_code == 2
    assert "is an input" in done.stderr
    assert {name: (folder / name).read_text() for name in files} == files


@pytest.mark.parametrize("options", ["DATA=*", "DATA=t.csv MISSING=*", "DATA=t*.csv"])
def test_a_star_guards_only_the_files_that_it_reads(options, folder):
    table = "x,y\n1,2\n2,5\n3,5\n"
    (folder / "t.csv").write_text(table)
    data = f"$DATA\n{table}" if options == "DATA=*" else ""
    (folder / "a.deck").write_text(f"$EXEC MLREG {options}\nMODEL y = x\n{data}")
    for _ in range(2):
        assert invoke("run", "a.deck", "-o", "a.lst").exit_code == 0
    assert invoke("run", "a.deck", "-o", "t.csv").exit_code == (0 if data else 2)


def test_a_csv_file_never_replaces_an_input_and_then_nothing_is_written(folder):
    (folder / "tables/1-MLREG").mkdir(parents=True)
    (folder / "tables/1-MLREG/anova-y.csv").write_text("x,y\n1,2\n2,5\n")
    deck = "$EXEC MLREG DATA=tables/1-MLREG/anova-y.csv\nMODEL y = x\n"
    assert invoke("run", "-", *EVERYTHING, input=deck).exit_code == 2
    assert names(folder) == ["tables"]
    assert names(folder / "tables/1-MLREG") == ["anova-y.csv"]


def test_two_outputs_may_not_share_a_name(folder):
    assert invoke("run", DECKS / "stacked.deck", "-o", "a", "--json", "a").exit_code == 2


def test_an_interrupted_run_leaves_the_old_files(folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (folder / "a.lst").write_text("old")
    monkeypatch.setattr("batchstat.stream.run.job_summary", interrupt)
    assert invoke("run", DECKS / "stacked.deck", *EVERYTHING).exit_code == 130
    assert names(folder) == ["a.lst"]
    assert (folder / "a.lst").read_text() == "old"


@posix_only
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full here")
def test_a_full_disk(folder):
    line = [sys.executable, "-m", "batchstat", "run", DECKS / "mlreg-table.deck"]
    with open("/dev/full", "wb") as full:
        done = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, check=False)
    assert done.returncode == 2
    assert done.stderr == b"batchstat: error: cannot write to standard output: the disk is full\n"


def test_a_library_that_cannot_be_loaded_gives_no_traceback(folder, monkeypatch):
    (folder / "t.xlsx").write_bytes(xlsx([["x", "y"], [1, 2], [2, 5]]))
    for name in [name for name in sys.modules if ".tables.sources.workbook." in name]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    done = invoke("new", "--data", "t.xlsx")
    assert done.exit_code == 2
    assert "a library cannot be loaded: import of python_calamine" in done.stderr


def many_problems(count):
    rows = [(group, x, x * x + group) for group in range(count) for x in range(4)]
    return inline("MLREG", "MODEL y = x\nBY g", csv_text("gxy", rows))


@posix_only
def test_a_closed_pipe_ends_quietly(folder):
    (folder / "a.deck").write_text(many_problems(500))
    line = [sys.executable, "-m", "batchstat", "run", "a.deck"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"BATCHSTAT")
        process.stdout.close()
        assert process.stderr.read() == b""


def on_a_terminal(script, stream):
    import pty

    ours, theirs = pty.openpty()
    streams = {"stdout": subprocess.DEVNULL, stream: theirs}
    env = {**os.environ, "TERM": "xterm", "NO_COLOR": ""}
    with subprocess.Popen([sys.executable, "-c", script], env=env, **streams):
        os.close(theirs)
        shown = b""
        with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while more := terminal.read(4096):
                shown += more
    return shown


@posix_only
def test_progress_and_colour_show_only_on_a_terminal(folder):
    (folder / "a.deck").write_text(many_problems(3))
    # The run waits for the bar to be drawn, or briefly if there is no terminal to draw it on.
    slow = (
        "import threading, batchstat.cli.progress as p, batchstat.stream.run as r, batchstat.cli\n"
        "p.QUIET_SECONDS, shown = 0, threading.Event()\n"
        "show, summary = p.ProgressBar._show, r.job_summary\n"
        "p.ProgressBar._show = lambda bar: (show(bar), shown.set())[0]\n"
        "r.job_summary = lambda *a: (shown.wait(WAIT), summary(*a))[1]\n"
        "batchstat.cli.main(['run', 'a.deck'])"
    )
    assert b"step 1 of 1" in on_a_terminal(slow.replace("WAIT", "60"), "stderr")
    stopped = "import signal\n" + slow.replace("summary(*a)", "signal.raise_signal(15)")
    shown = on_a_terminal(stopped.replace("WAIT", "60"), "stderr")
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")  # the cursor is back
    assert shown.endswith(b"\x1b[2K")  # and the bar's line is erased
    piped = subprocess.run(
        [sys.executable, "-c", slow.replace("WAIT", "0.3")], capture_output=True, check=True
    )
    assert piped.stderr == b""
    (folder / "old").write_text("a\n")
    (folder / "new").write_text("b\n")
    assert b"\x1b[31ma" in on_a_terminal(
        "import batchstat.cli as c; c.main(['diff', 'old', 'new'])", "stdout"
    )
    assert b"\x1b" not in command("diff", "old", "new").stdout


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["run", "--help"]])
def test_help_and_version_import_nothing_heavy(arguments):
    done = command(*arguments, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "rich", "matplotlib"}
