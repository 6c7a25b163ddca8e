"""Print the main process's share of the processor time when workers read one long table."""

import json
import os
import resource
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from run import ENVIRONMENT, prepare
from workloads import WORKLOADS

# The command line, which then says what it has used itself. Its workers are not counted.
MAIN = """
import atexit, resource, sys
from batchstat.cli import main
atexit.register(lambda: print(*resource.getrusage(resource.RUSAGE_SELF)[:3], file=sys.stderr))
main()
"""
UNSHARED = "from batchstat.tape.spill import Spool; Spool.inbox = lambda _: None"


def children_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def start_cluster(workers, stack):
    """The address of a new cluster on this machine, and what gives its processor time so far."""
    import distributed
    import psutil

    folder = stack.enter_context(TemporaryDirectory())
    file, processes = Path(folder, "scheduler.json"), []
    common = ["--host", "127.0.0.1", "--scheduler-file", str(file), "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    roles = [["scheduler", "--port", "0"], *[["worker", "--no-nanny", "--nthreads", "1"]] * workers]
    for role in roles:
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *common],
            cwd=folder,
            stderr=subprocess.DEVNULL,
            env=ENVIRONMENT | {"OPENBLAS_NUM_THREADS": "1"},
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        processes.append(psutil.Process(process.pid))
    with distributed.Client(scheduler_file=file, timeout=60) as client:
        client.wait_for_workers(workers, timeout=60)
    address = json.loads(file.read_text())["address"]
    return address, lambda: sum(sum(process.cpu_times()[:2]) for process in processes)


@click.command(help=__doc__)
@click.argument("name", default="W3-tenfold", type=click.Choice([w.name for w in WORKLOADS]))
@click.option("--workers", default=2, type=click.IntRange(2), show_default=True)
@click.option("--cluster", is_flag=True, help="Use a Dask cluster on this machine, not --jobs.")
@click.option("--unshared", is_flag=True, help="As if no worker could see the spill directory.")
@click.option("--folder", default="build/bench", type=Path, help="Where the data are kept.")
def main(name, workers, cluster, unshared, folder):
    folder.mkdir(parents=True, exist_ok=True)
    prepare(next(workload for workload in WORKLOADS if workload.name == name), folder.resolve())
    with ExitStack() as stack:
        address, elsewhere = start_cluster(workers, stack) if cluster else (None, lambda: 0)
        flags = ["--scheduler", address] if cluster else ["--jobs", str(workers)]
        line = [
            sys.executable,
            "-c",
            UNSHARED * unshared + MAIN,
            "run",
            f"{name}.deck",
            "-o",
            os.devnull,
            *flags,
        ]
        began, before = time.perf_counter(), children_seconds() + elsewhere()
        done = subprocess.run(
            line, cwd=folder, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True, check=False
        )
        wall, total = time.perf_counter() - began, children_seconds() + elsewhere() - before
    if done.returncode:
        raise click.ClickException(done.stderr)
    user, system, peak = map(float, done.stderr.split()[-3:])
    own, mib = user + system, peak / 2 ** (20 if sys.platform == "darwin" else 10)
    click.echo(
        f"{name}, {workers} workers, {wall:.1f} s: the main process used {own:.1f} of {total:.1f} "
        f"processor seconds ({own / total:.0%}) and {mib:.0f} MiB"
    )


if __name__ == "__main__":
    main()
