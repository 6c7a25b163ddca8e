"""Today's `check` and `diff`, on the golden listings that a release came with."""

import re
import tempfile
from pathlib import Path

from support import invoke

# The last decimal of a row that stands under a table's rule.
_FIGURE = re.compile(r"^ -[- ]+\n.* (-?\d+\.\d+)$", re.MULTILINE)


def faults(deck, golden, is_corrected):
    """`check` must accept the listing, and `diff` must find one altered figure in its table."""
    checked = invoke("check", deck, "--golden", golden.parent)
    verdict = "different" if is_corrected else "same"
    if not checked.stdout.startswith(verdict) or checked.exit_code != is_corrected:
        yield f"check does not say '{verdict}':\n{checked.output}"
    text = golden.read_text("utf-8")
    if invoke("diff", golden, golden).exit_code:
        yield "diff does not find the listing the same as itself"
    if not (figure := _FIGURE.search(text)):
        return
    old = figure[1]
    new = old[:-1] + ("2" if old.endswith("1") else "1")
    with tempfile.TemporaryDirectory() as scratch:
        altered = Path(scratch, "altered.lst")
        altered.write_bytes(f"{text[: figure.start(1)]}{new}{text[figure.end(1) :]}".encode())
        exact, tolerant = (invoke("diff", golden, altered, "--atol", atol) for atol in (0, 1))
    if exact.exit_code != 1 or f": {old} -> {new}\n" not in exact.stdout:
        yield f"diff does not name the change from {old} to {new}:\n{exact.output}"
    if tolerant.exit_code:
        yield f"diff --atol does not forgive the change from {old} to {new}:\n{tolerant.output}"
