"""What a deck gives its user. It runs under either version, so it uses only the released interface.

`python observe.py DECK...` leaves what it sees beside each deck, in a file ending `.seen`.
"""

import dataclasses
import json
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

import batchstat
from batchstat.cli import main


def observe(deck):
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        flags = ["--json", out / "json", "--csv", out / "csv", "--strict"]
        run = CliRunner().invoke(main, ["run", str(deck), *map(str, flags)], catch_exceptions=False)
        sheets = {p.relative_to(out).as_posix(): p.read_text("utf-8") for p in out.glob("csv/*/*")}
        text = (out / "json").read_text("utf-8")
    result = batchstat.run(deck)
    problems = [dataclasses.asdict(problem) for problem in result.problems]
    return {
        "listing": run.stdout_bytes.decode(),
        "status": f"{run.exit_code} under --strict, and {result.status} from Python",
        "json": text,
        "csv": json.dumps(sheets, sort_keys=True, indent=1),
        "python": result.listing + json.dumps(problems, indent=1),
    }


if __name__ == "__main__":
    for name in sys.argv[1:]:
        Path(name).with_suffix(".seen").write_text(json.dumps(observe(Path(name))))
