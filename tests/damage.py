"""Damaging valid input at random. Each reader must then give a result or a diagnostic.

`python tests/damage.py SECONDS [READER ...]` goes on for that long with each reader.
"""

import io
import os
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
from collections import Counter
from functools import cache
from pathlib import Path

from support import DECKS, inline
from workbooks import WRITERS, unzipped, zipped

import batchstat
from batchstat.cli.reels import contents
from batchstat.diagnostics import InputError
from batchstat.tape.reel import ReelReader, ReelWriter
from batchstat.tape.tables import seal

PIECES = [
    *"0123456789 .,;:+-*/()^=~\"'$\t\n\r\f\0eEAXPé大\u2212\u0663\u00b2\u2028",
    *[
        "NA",
        "99999",
        "1E300",
        "1E-300",
        "-1",
        "0",
        "   ",
        "\n\n",
        "inf",
        "log(",
        "9" * 30,
        "=*",
        "<b>",
    ],
]
FORMATS = ["(2F2.0,F3.0)", "(I2,T3,1P,E2.0,G3.1)", "(2(1X,I1),BZ,D3.0)", "(A2,TL1,1X,F2.0,(F3.0)/)"]
MODELS = [
    "score = dial * light",
    "log(score) = dial/light - 1",
    'score, sqrt(score) ~ (dial + "light")^2 + light^2 - dial:light',
]
EXPRESSIONS = [
    "sqrt(score + 0.5) * 2^-light / (dial - 7)",
    "if(dial IN (1, 2) AND NOT missing(light), log10(score), max(dial..light, 1E-3))",
    "asin(1 / score) - exp(abs(-light))^1.5",
    "if(\"light\" >= 2 OR dial <> '1', score^dial, NA)",
]
PREPARATIONS = [
    "LET a = score * 2\nSTACK score a INTO=y CLASS=k\nWHERE k = 'a' OR y > 0\n"
    "MODEL log(y + 1) = k + dial",
    "FILL dial..light\nAVERAGE score PER=dial,light\nWEIGHT count\n"
    "MODEL 100/score = dial\nBY light",
]


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        lines, at = text.split("\n"), rng.randrange(len(text) + 1)
        line, words = rng.randrange(len(lines)), re.findall(r"[\w.]+", text) or ["a"]
        match rng.randrange(8):
            case 0:
                text = text[:at] + rng.choice(PIECES) + text[at:]
            case 1 | 2:
                piece = rng.choice(PIECES)
                text = text[:at] + piece + text[at + len(piece) :]
            case 3:
                text = text[:at] + text[at + rng.choice([1, 3, 40, 9999]) :]
            case 4:
                text = "\n".join(lines[:line] + lines[line + 1 :])
            case 5:
                text = "\n".join([*lines[:line], rng.choice(lines), *lines[line:]])
            case _:
                text = text.replace(
                    rng.choice(words), rng.choice(words + PIECES), rng.choice([1, -1])
                )
    return text


def damaged_bytes(data, rng):
    return damaged(data.decode("latin-1"), rng).encode("latin-1", "replace")


@cache
def examples(with_data):
    texts = (deck.read_text("utf-8") for deck in sorted(DECKS.glob("*.deck")))
    return [text for text in texts if ("DATA=" in text) == with_data and "$INCLUDE" not in text]


def run(deck):
    try:
        result = batchstat.run(deck + "\n")
    except batchstat.RunError:
        return "refused"
    for problem in result.problems:
        assert problem.tables or problem.messages
    assert all(line == line.rstrip(" ") for line in result.listing.split("\n"))
    return "rejected" if result.status else "ran"


def cards(rng):
    return run(damaged(rng.choice(examples(False)), rng))


def formats(rng):
    deck = (DECKS / "lsqrs-dials.deck").read_text()
    return run(deck.replace(FORMATS[0], damaged(rng.choice(FORMATS), rng)))


def statements(rng):
    head, mark, table = rng.choice(examples(True)).partition("$DATA\n")
    return run(damaged(re.sub(r"(?m)^\$\*.*\n", "", head), rng) + mark + table)


def models(rng):
    program, classes = rng.choice(["MLREG", "LSQRS"]), rng.choice(["dial", "dial light"])
    model = damaged(rng.choice(MODELS), rng)
    return run(f"$EXEC {program} DATA=lsqrs-dials.csv\nCLASS {classes}\nMODEL {model}")


def expressions(rng):
    text = damaged(rng.choice(EXPRESSIONS), rng)
    use = rng.choice(
        ["LET y = {}\nMODEL y = dial", "WHERE {} > 0\nMODEL score = dial", "MODEL ({}) = dial"]
    )
    return run(f"$EXEC LSQRS DATA=lsqrs-dials.csv\nCLASS dial\n{use.format(text)}")


def preparations(rng):
    text = damaged(rng.choice(PREPARATIONS) + "\nMEANS dial SCALE=ORIGINAL", rng)
    return run(f"$EXEC LSQRS DATA=lsqrs-dials.csv\nCLASS dial\n{text}")


def tables(rng):
    deck = rng.choice(examples(True))
    if "$DATA\n" in deck:
        head, mark, table = deck.partition("$DATA\n")
        return run(head + mark + damaged(table, rng))
    name = re.search(r"DATA=(\S+)", deck)[1]
    text = (DECKS / name).read_text().replace(",", rng.choice([",", ";", "\t", " ", '","']))
    Path("damaged.csv").write_bytes(damaged(text, rng).encode(rng.choice(["utf-8", "utf-16"])))
    return run(deck.replace(name, "damaged.csv"))


@cache
def workbook(kind):
    rows = [("g", "x", "y"), ("a", 1, 2.5), ("b", 2, 4), (None, 4, 0.1), ("b", 7, "#N/A")]
    return WRITERS[kind](rows, hidden=[1], merged=[(2, 3, 0)])


def workbooks(rng):
    data = workbook(rng.choice(list(WRITERS)))
    if data.startswith(b"PK") and rng.random() < 0.9:
        parts = unzipped(data)
        victim = rng.choice([*parts, *[n for n in parts if "sheet1" in n or "content" in n] * 8])
        data = zipped(parts | {victim: damaged_bytes(parts[victim], rng)})
    elif rng.random() < 0.8:
        at = rng.randrange(min(len(data), 2200))
        data = data[:at] + rng.randbytes(2) + data[at + 2 :]
    else:
        data = damaged_bytes(data, rng)
    Path("damaged.xlsx").write_bytes(data)
    return run("$EXEC MLREG DATA=damaged.xlsx\nMODEL y = g + x")


@cache
def saved_reel():
    table = "g,x,y\na,1,2.5\nb,2,1E-30\na,4,0.1\nb," + "7" * 30 + ",3"
    batchstat.run("$TAPE 1 FILE=whole.tap\n" + inline("MLREG", "MODEL y = x\nSAVE TAPE=1", table))
    return Path("whole.tap").read_bytes()


def reels(rng):
    """Half of the time the checksum is made good again, so that the damage gets further in."""
    records = list(ReelReader.of_file(io.BytesIO(saved_reel()), "").records())
    victim = rng.randrange(2 * len(records))
    with open("damaged.tap", "wb") as file:
        if victim >= len(records):
            file.write(damaged_bytes(saved_reel(), rng))
        else:
            records[victim] = seal(records[victim][:8], damaged_bytes(records[victim][12:], rng))
            for record in records:
                ReelWriter(file.write).write(record)
    try:
        list(contents(Path("damaged.tap")))
    except InputError as error:
        assert error.diagnostic.hint
    return run("$TAPE 1 FILE=damaged.tap\n$EXEC MLREG DATA=TAPE1\nMODEL y = g + x")


def card_reels(rng):
    name = rng.choice(["blocked", "ebcdic", "bcd", "halfgap", "description"])
    faults = Path(__file__).parent / "tape" / "faults"
    Path("plain.tap").write_bytes(damaged_bytes((faults / f"{name}.tap").read_bytes(), rng))
    try:
        list(contents(Path("plain.tap")))
    except InputError as error:
        assert error.diagnostic.hint
    return run((faults / "plain.deck").read_text("utf-8"))


READERS = {
    reader.__name__: reader
    for reader in (
        cards,
        formats,
        statements,
        models,
        expressions,
        preparations,
        tables,
        workbooks,
        reels,
        card_reels,
    )
}


def fuzz(name, seconds):
    """Counts of what happened. Each kind of crash, and each slow case, is printed with its seed."""
    counts, end = Counter(), time.monotonic() + seconds
    while (start := time.monotonic()) < end:
        seed = random.randrange(2**48)
        try:
            outcome = READERS[name](random.Random(seed))
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            outcome = f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
            if outcome not in counts:
                print(
                    f"{name}, seed {seed}:",
                    *traceback.format_exception(error, limit=-3),
                    flush=True,
                )
        counts[outcome] += 1
        if time.monotonic() - start > 5:
            print(f"{name}, seed {seed}: slow", flush=True)
    return counts


if __name__ == "__main__":
    crashed = False
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(DECKS, scratch, dirs_exist_ok=True)
        os.chdir(scratch)
        for name in sys.argv[2:] or READERS:
            counts = fuzz(name, float(sys.argv[1]))
            print(name, counts.total(), dict(counts), flush=True)
            crashed = crashed or bool(counts.keys() - {"ran", "rejected", "refused"})
    sys.exit(crashed)
