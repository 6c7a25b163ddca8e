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
from typing import NamedTuple

import click
from workloads import WORKLOADS

BATCHSTAT = [sys.executable, "-m", "batchstat", "run"]
# An installed package has its bytecode cached, and its output buffered.
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if name not in ("PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED")
}


class Run(NamedTuple):
    seconds: float
    cpu: float  # seconds of processor time, with those of the processes that it waited for
    mib: float  # the peak of the largest process
    main_cpu: float | None  # of the main process alone


def main_cpu(pid):
    """Waits for the end. Only Linux tells a process's own time from its children's."""
    if sys.platform != "linux":
        return None
    os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(command, folder):
    """One run of a command, whose output is left in the file `output`."""
    with (folder / "output").open("wb") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, stdout=output, stderr=output, env=ENVIRONMENT
        )
        own = main_cpu(process.pid)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise click.ClickException(f"{' '.join(command)} failed. See {folder / 'output'}.")
    mib = usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)
    return Run(seconds, usage.ru_utime + usage.ru_stime, mib, own)


def is_installed(peer):
    if not shutil.which(peer.probe[0]):
        return False
    return subprocess.run(peer.probe, capture_output=True, check=False).returncode == 0


def prepare(workload, folder):
    deck = folder / f"{workload.name}.deck"
    source = folder / f"{workload.table or workload.name}.csv" if workload.deck else deck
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
        seconds, cpu, mib, _ = zip(*runs, strict=True)
        return [f"{median(seconds):.2f}", f"{median(cpu):.2f}", f"{max(mib):.0f}"]

    shares = [run.main_cpu / run.cpu for run in ours if run.main_cpu is not None]
    opening = [workload.name, *cells(ours), f"{median(shares):.0%}" if shares else ""]
    for name, runs in theirs.items():
        ratio = median(own.seconds / other.seconds for own, other in zip(ours, runs, strict=True))
        yield [*opening, name, *cells(runs), f"{ratio:.2f}", str(agreed[name])]
    absent = [f"{peer.name} (not installed)" for peer in workload.peers if peer not in peers]
    for name in absent or [""] * (not peers):
        yield [*opening, name, "", "", "", "", ""]


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice([workload.name for workload in WORKLOADS]))
@click.option("--repeats", default=5, type=click.IntRange(1), show_default=True)
@click.option("--folder", default="build/bench", type=Path, help="Where the data (3 GB) are kept.")
def main(names, repeats, folder):
    folder.mkdir(parents=True, exist_ok=True)
    costs = ["seconds", "CPU seconds", "MiB"]
    heads = ["workload", *costs, "CPU in main", "peer", *costs, "ratio", "figures agreeing"]
    click.echo(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for workload in WORKLOADS:
        if workload.name in names or not names:
            for row in rows(workload, folder.resolve(), repeats):
                click.echo(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
