"""The executor for a Dask cluster."""

from __future__ import annotations

import hashlib
import io
import logging
import pickle
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from msgspec import Struct

from batchstat.diagnostics import RunError
from batchstat.stream.executors import Executor, run_batch
from batchstat.tape.spill import Spill, Spilled

T = TypeVar("T")

CONNECT_SECONDS = 5
WORKERLESS_SECONDS = 20


class Cluster(Executor):
    def __init__(self, address: str) -> None:
        try:
            import dask
            import distributed
        except ImportError:
            raise RunError(
                "--scheduler needs Dask. Install it with: pip install distributed "
                "(batchstat's extra 'cluster')"
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        dask.config.set(
            {
                "distributed.comm.timeouts.connect": f"{CONNECT_SECONDS}s",
                "distributed.admin.large-graph-warning-threshold": "1TB",
            }
        )
        self._address = address
        clients: list[Any] = []

        def connect() -> None:
            with suppress(Exception):
                clients.append(
                    distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
                )

        # Dask's own timeout does not cover a port that accepts the call and then says nothing.
        thread = threading.Thread(target=connect, daemon=True)
        thread.start()
        thread.join(CONNECT_SECONDS + 1)
        if not clients:
            raise RunError(
                f"no Dask scheduler answers at {address}. Start one with 'dask scheduler', and "
                "give the address that it prints, such as tcp://127.0.0.1:8786."
            )
        self._client = clients[0]
        self.workers = max(1, self._threads())

    def __exit__(self, *_: object) -> None:
        self._client.close(timeout=CONNECT_SECONDS)

    def spill_parent(self, spill: Spill) -> Path | None:
        return None

    def _threads(self) -> int:
        return int(sum(self._client.nthreads().values()))

    def _send(self, function: Callable[[Any], T], batch: Sequence[Any]) -> Callable[[], list[T]]:
        parcel = io.BytesIO()
        _Packer(parcel).dump((function, batch))
        future = self._talking(
            lambda: self._client.submit(_unpack, _fingerprint(), parcel.getvalue(), pure=False)
        )
        return partial(self._talking, partial(self._wait, future))

    def _wait(self, future: Any) -> Any:
        """Dask gives a lost worker's tasks to the others. Only having none left is fatal."""
        staffed = time.monotonic()
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if self._threads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > WORKERLESS_SECONDS:
                    raise RunError(
                        f"the scheduler at {self._address} has no workers. Start some with "
                        f"'dask worker {self._address}'."
                    ) from None

    def _talking(self, action: Callable[[], Any]) -> Any:
        try:
            return action()
        except RunError:
            raise
        except (Exception, CancelledError) as error:
            raise RunError(
                f"the cluster at {self._address} failed ({type(error).__name__}: {error}). "
                "See that it is still up, and that batchstat is installed on every worker."
            ) from error


class _Carried(Struct, frozen=True):
    data: bytes

    def load(self) -> bytes:
        return self.data


class _Packer(pickle.Pickler):
    """Sends spilled data along, so that workers need not see the spill directory."""

    def reducer_override(self, value: object) -> Any:
        return (_Carried, (value.load(),)) if isinstance(value, Spilled) else NotImplemented


@cache
def _fingerprint() -> str:
    """Of the source itself, since a worker with other code could give other bytes."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.parent.rglob("*.py"), key=lambda path: path.parts):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _unpack(fingerprint: str, parcel: bytes) -> list[Any]:
    if fingerprint != _fingerprint():
        raise RunError("a worker has another version of batchstat. Install this one on them all.")
    return run_batch(*pickle.loads(parcel))
