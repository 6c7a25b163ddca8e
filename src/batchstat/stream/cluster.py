"""The executor for a Dask cluster."""

from __future__ import annotations

import hashlib
import io
import logging
import os
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path, PurePath
from typing import Any, TypeVar

import numpy as np
from msgspec import Struct

from batchstat.diagnostics import InputError, RunError
from batchstat.files import RUN_FOLDER
from batchstat.numerics.arrays import Bytes
from batchstat.stream.executors import Executor, run_batch
from batchstat.tape.spill import Delivered, Spill, Spilled

T = TypeVar("T")

CONNECT_SECONDS = 5
WORKERLESS_SECONDS = 20
SILENT_SECONDS = 30


class Cluster(Executor):
    is_local = False

    def __init__(self, address: str) -> None:
        try:
            import dask
            import distributed
        except ImportError:
            raise RunError(
                "--scheduler needs Dask. Install it with: pip install distributed "
                "(batchstat's extra 'cluster')"
            ) from None
        for name in ("distributed", "distributed.client"):  # Dask gives each its own level
            logging.getLogger(name).setLevel(logging.CRITICAL)
        dask.config.set(
            {
                "distributed.comm.timeouts.connect": f"{CONNECT_SECONDS}s",
                "distributed.admin.large-graph-warning-threshold": "1TB",
            }
        )
        self._address = address
        self._is_lost = False
        self._sends_all = False  # once a worker has failed to see the spill directory
        # Dask's own timeout does not cover a port that accepts the call and then says nothing.
        call = _DaemonCall(
            distributed.Client, address, timeout=CONNECT_SECONDS, set_as_default=False
        )
        if not call.ends_within(CONNECT_SECONDS + 1) or call.exception():
            raise RunError(
                f"no Dask scheduler answers at {address}. Start one with 'dask scheduler', and "
                "give the address that it prints, such as tcp://127.0.0.1:8786."
            )
        self._client = call.result()
        self.workers = max(1, self._threads())

    def __exit__(self, *_: object) -> None:
        _DaemonCall(self._client.close, timeout=CONNECT_SECONDS).ends_within(CONNECT_SECONDS + 1)

    def spill_parent(self, spill: Spill) -> Path | None:
        return None

    def _threads(self) -> int:
        """A scheduler answers this at once, however long its tasks are."""
        call = _DaemonCall(self._client.nthreads)
        if not call.ends_within(SILENT_SECONDS) or call.exception():
            raise self._lost()
        return int(sum(call.result().values()))

    def _lost(self) -> RunError:
        self._is_lost = True
        return RunError(
            f"the scheduler at {self._address} has stopped answering. See that it is still up, "
            "and run again."
        )

    def _send(self, function: Callable[[Any], T], batch: Sequence[Any]) -> Callable[[], list[T]]:
        if self._is_lost:
            raise self._lost()
        parcel = _packed((Path.cwd(), function, batch), self._sends_all)
        with self._talking():
            future = self._client.submit(_unpack, _fingerprint(), parcel, pure=False)

        def fetch() -> list[T]:
            results: list[T] | None = self._fetch(future)
            if results is None:
                self._sends_all = True
                return self._send(function, batch)()
            return results

        return fetch

    def _fetch(self, future: Any) -> Any:
        """Dask gives a lost worker's tasks to the others. Only having none left is fatal."""
        call, unstaffed = _DaemonCall(future.result), 0
        while not call.ends_within(1):
            unstaffed = 0 if self._threads() else unstaffed + 1
            if unstaffed > WORKERLESS_SECONDS:
                raise RunError(
                    f"the scheduler at {self._address} has no workers. Start some with "
                    f"'dask worker {self._address}'."
                )
        with self._talking():
            return _unpacked(call.result())

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except (InputError, RunError):
            raise
        except (Exception, CancelledError) as error:
            self._threads()  # a scheduler that is gone is the plainer cause
            raise RunError(
                f"the cluster at {self._address} failed ({type(error).__name__}: {error}). "
                "See that it is still up, and that batchstat is installed on every worker."
            ) from error


class _DaemonCall(Future[Any]):
    """A call that may never return, made on a thread that will not keep the process alive."""

    def __init__(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        super().__init__()
        action = partial(function, *arguments, **options)
        threading.Thread(target=self._run, args=(action,), daemon=True).start()

    def _run(self, action: Callable[[], Any]) -> None:
        try:
            self.set_result(action())
        except BaseException as error:
            self.set_exception(error)

    def ends_within(self, seconds: int) -> bool:
        """Seconds are counted one by one, so that time for which this process is stopped is not."""
        return any(wait([self], 1).done for _ in range(seconds))


class _Carried(Struct, frozen=True):
    data: Bytes

    def load(self) -> bytes:
        return bytes(self.data)


class _UnseenError(Exception):
    pass


class _Packer(pickle.Pickler):
    sends_all = False

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, Delivered) and not self.sends_all:
            return _if_seen, (value.path, value.size)
        if isinstance(value, Spilled):  # so that workers need not see the spill directory
            return _Carried, (pickle.PickleBuffer(value.load()),)
        if isinstance(value, PurePath):  # no system can make another's kind of path
            return _path, (value.as_posix(),)
        return NotImplemented


def _if_seen(path: Path, size: int) -> Delivered:
    if not os.access(path, os.R_OK):
        raise _UnseenError
    return Delivered(path, 0, size)


def _path(text: str) -> Path:
    return Path(text)


def _packed(value: object, sends_all: bool = False) -> list[Bytes]:
    """A pickle and its buffers. Dask sends arrays as they are, but copies and searches bytes."""
    file, buffers = io.BytesIO(), list[Any]()

    def is_inside(buffer: pickle.PickleBuffer) -> bool:
        """Arrays stay inside, so that they come out aligned and writable."""
        if is_carried := isinstance(memoryview(buffer).obj, bytes):
            buffers.append(buffer)
        return not is_carried

    packer = _Packer(file, 5, buffer_callback=is_inside)
    packer.sends_all = sends_all
    packer.dump(value)
    return [np.frombuffer(piece, np.uint8) for piece in (file.getvalue(), *buffers)]


def _unpacked(parcel: Sequence[Bytes]) -> Any:
    return pickle.loads(parcel[0].data, buffers=parcel[1:])


@cache
def _fingerprint() -> str:
    """A digest of the source code, since a worker with other code could give other bytes."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.parent.rglob("*.py"), key=lambda path: path.parts):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _unpack(fingerprint: str, parcel: Sequence[Bytes]) -> list[Bytes]:
    """The results, or None if this worker cannot see the blocks that others have delivered."""
    if fingerprint != _fingerprint():
        raise RunError("a worker has another version of batchstat. Install this one on them all.")
    try:
        folder, function, batch = _unpacked(parcel)
    except _UnseenError:
        return _packed(None)
    before = RUN_FOLDER.set(folder)
    try:
        return _packed(run_batch(function, batch))
    finally:
        RUN_FOLDER.reset(before)
