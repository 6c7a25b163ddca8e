"""Time batchstat and its installed peers as whole processes, from CSV to listing."""

import json
import math
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import click
from workloads import WORKLOADS

BATCHSTAT = [sys.executable, "-m", "batchstat", "run"]
# An installed package has its bytecode cached, and its output buffered.
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if name not in ("PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED")
}


def measure(command, folder):
    """Seconds and peak MiB of one process, whose output is left in the file `output`."""
    with (folder / "output").open("wb") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, stdout=output, stderr=output, env=ENVIRONMENT
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise click.ClickException(f"{' '.join(command)} failed. See {folder / 'output'}.")
    return seconds, usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)


def is_installed(peer):
    if not shutil.which(peer.probe[0]):
        return False
    return subprocess.run(peer.probe, capture_output=True, check=False).returncode == 0


def prepare(workload, folder):
    deck = folder / f"{workload.name}.deck"
    source = deck.with_suffix(".csv") if workload.deck else deck
    if not source.exists():
        # In a process of its own, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(workload.make, source.with_suffix(".part")).result()
        source.with_suffix(".part").replace(source)
    if workload.deck:
        deck.write_text(workload.deck.format(source.name))
    return [*BATCHSTAT, deck.name, *workload.flags]


def our_figures(workload, folder):
    return workload.figures(json.loads((folder / "ours.json").read_text())["problems"])


def check_agreement(ours, peer, folder, tolerance):
    lines = (folder / "output").read_text().splitlines()
    theirs = [
        float(word) for line in lines if line.startswith("FIGURES") for word in line.split()[1:]
    ]
    pairs = list(zip(ours, theirs, strict=False))
    if not 0 < len(theirs) <= len(ours) or not all(
        math.isclose(a, b, rel_tol=tolerance, abs_tol=1e-8) for a, b in pairs
    ):
        raise click.ClickException(f"{peer.name} gives other figures. See {folder / 'output'}.")
    return len(pairs)


def rows(workload, folder, repeats):
    command = prepare(workload, folder)
    measure([*command, "--json", "ours.json"], folder)  # this also warms the file cache
    peers = [peer for peer in workload.peers if is_installed(peer)]
    figures = None
    if peers:
        with ProcessPoolExecutor(1) as pool:
            figures = pool.submit(our_figures, workload, folder).result()
    ours, theirs, agreed = [], {peer.name: [] for peer in peers}, {}
    for _ in range(repeats):
        ours.append(measure(command, folder))
        for peer in peers:
            theirs[peer.name].append(measure(peer.command, folder))
            agreed[peer.name] = check_agreement(figures, peer, folder, workload.tolerance)

    def cells(runs):
        return [f"{median(s for s, _ in runs):.2f}", f"{max(mib for _, mib in runs):.0f}"]

    for name, runs in theirs.items():
        ratio = median(own[0] / other[0] for own, other in zip(ours, runs, strict=True))
        yield [workload.name, *cells(ours), name, *cells(runs), f"{ratio:.2f}", str(agreed[name])]
    absent = [f"{peer.name} (not installed)" for peer in workload.peers if peer not in peers]
    for name in absent or [""] * (not peers):
        yield [workload.name, *cells(ours), name, "", "", "", ""]


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice([workload.name for workload in WORKLOADS]))
@click.option("--repeats", default=5, type=click.IntRange(1), show_default=True)
@click.option("--folder", default="build/bench", type=Path, help="Where the data (3 GB) are kept.")
def main(names, repeats, folder):
    folder.mkdir(parents=True, exist_ok=True)
    heads = ["workload", "seconds", "MiB", "peer", "seconds", "MiB", "ratio", "figures agreeing"]
    click.echo(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for workload in WORKLOADS:
        if workload.name in names or not names:
            for row in rows(workload, folder.resolve(), repeats):
                click.echo(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
