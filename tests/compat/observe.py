"""What a case gives its user. It runs under every version, so it uses only released interfaces.

`python observe.py CASE SEEN...` runs a copy of each folder CASE, and writes what it sees to SEEN.

A case has `run.deck`, or `case.json`, or both. The members of `case.json` are:

    flags     more arguments for `batchstat run`
    program   for --program, and for Python's `program=`
    frames    tables for Python's `tables=`; the deck is then not run on the command line
    commands  other command lines, to run after the deck
    cautions  true if the deck must go on giving a caution
"""

import contextlib
import json
import shutil
import sys
import tempfile
import traceback
from pathlib import Path

from click.testing import CliRunner

import batchstat
from batchstat.cli import main

PROBLEM_FIELDS = ("job", "step", "program", "title", "by", "status")
TABLE_FIELDS = ("name", "response", "columns", "notes")


def observe(case):
    """The parts that are promised, and the files that the case has written, which are not."""
    seen, written = from_command_line(case)
    return seen | from_python(case), written


def settings_of(case):
    described = case / "case.json"
    return json.loads(described.read_bytes()) if described.exists() else {}


def from_command_line(case):
    settings, seen = settings_of(case), {"status": {}}
    with _copy_of(case) as folder:
        before = _files_in(folder)
        if "run.deck" in before and "frames" not in settings:
            seen = _run_deck(settings)
        for words in settings.get("commands", ()):
            done = _invoke(*words)
            seen["status"][" ".join(words)] = done.exit_code
            if words[:2] == ["tape", "dump"]:  # what the others say is free to improve
                seen["dump"] = seen.get("dump", "") + done.stdout_bytes.decode()
        return seen, {name: data for name, data in _files_in(folder).items() if name not in before}


def from_python(case):
    settings = settings_of(case)
    if not (case / "run.deck").exists():
        return {}
    options = {"program": settings["program"]} if "program" in settings else {}
    if "frames" in settings:
        options["tables"] = {name: _frame(**frame) for name, frame in settings["frames"].items()}
    try:
        with _copy_of(case):
            result = batchstat.run("run.deck", **options)
    except batchstat.RunError:
        return {"Result.status": "RunError"}
    seen = {
        "Result.status": result.status,
        "Result.listing": result.listing,
        "Result.problems": "\n".join(_lines_of(result)),
        "messages": [message.text for problem in result.problems for message in problem.messages],
    }
    if settings.get("cautions"):
        shapes = {
            f"{type(c).__name__}({c.severity!r}, {type(c.text).__name__}, {c.job!r}, {c.step!r})"
            for c in result.cautions
        }
        seen["Result.cautions"] = f"{type(result.cautions).__name__} of {sorted(shapes)}"
    return seen


@contextlib.contextmanager
def _copy_of(case):
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(case, Path(scratch, "case"))
        with contextlib.chdir(folder):
            yield folder


def _files_in(folder, pattern="*"):
    paths = sorted(path for path in folder.glob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _text_of(files):
    return "".join(f"{name}:\n{files[name].decode()}" for name in sorted(files))


def _invoke(*words):
    return CliRunner().invoke(main, words, catch_exceptions=False)


def _run_deck(settings):
    flags = ["--json", "../json", "--csv", "../csv", "--strict", *settings.get("flags", ())]
    if "program" in settings:
        flags += ["--program", settings["program"]]
    done = _invoke("run", "run.deck", *flags)
    return {
        "listing": done.stdout_bytes.decode(),
        "status": {"run --strict": done.exit_code},
        "json": _text_of(_files_in(Path(".."), "json")),
        "csv": _text_of(_files_in(Path("../csv"), "*/*")),
        "sheet": _text_of(_files_in(Path(), "sheet.*")),
    }


def _lines_of(result):
    """Only the released fields, since more may be added. A repr shows the types too."""
    yield f"{type(result.problems).__name__}, {[table.name for table in result.tables]}"
    for problem in result.problems:
        yield repr([getattr(problem, field) for field in PROBLEM_FIELDS])
        yield f"{type(problem.messages).__name__} of {[m.severity for m in problem.messages]}"
        for table in problem.tables:
            yield repr([getattr(table, field) for field in TABLE_FIELDS])
            yield from map(repr, table.rows)
            again = problem.table(table.name, table.response)
            yield repr((type(table.rows), again.records()[:1], again.column(again.columns[0])[:2]))


def _frame(library, columns, order):
    order = {name: levels for name, levels in order.items() if levels}
    if library == "pandas":
        import pandas as pd

        types = {name: pd.CategoricalDtype(levels, ordered=True) for name, levels in order.items()}
        return pd.DataFrame(columns).astype(types)
    if library == "polars":
        import polars as pl

        return pl.DataFrame(columns).cast({name: pl.Enum(levels) for name, levels in order.items()})
    return columns


def _record(case, path):
    try:
        seen, written = observe(case)
    except Exception:
        seen, written = {"traceback": traceback.format_exc()}, {}
    draft = path.with_suffix(".draft")  # a run that is stopped must not spoil the cache
    draft.write_text(json.dumps([seen, {name: data.hex() for name, data in written.items()}]))
    draft.replace(path)


if __name__ == "__main__":
    for case, path in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        _record(Path(case), Path(path))
