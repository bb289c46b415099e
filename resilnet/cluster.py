"""Workers on Dask distributed.

The job, and with it the network, travels as a worker plugin: the scheduler hands it once to every worker,
also to one that joins later. Dask runs a lost worker's tasks again, and any that it gives up on are run here.
"""

import contextlib
import functools
import hashlib
import logging
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from time import monotonic
from typing import Any

import dask
import distributed

from resilnet import pickling
from resilnet.errors import InputError

CONNECT_SECONDS = 10.0
_CLOSING_SECONDS = 3.0
_ANY_MESSAGE_SIZE = {"distributed.admin.large-graph-warning-threshold": "1TB"}
_LOCK = threading.Lock()

Pending = tuple[Any, Future[Any]]


class Cluster:
    is_local = False

    def __init__(self, address: str, job: Callable[[Any], Any], run_here: Callable[[Pending], None]) -> None:
        self.run_here, self.name = run_here, f"resilnet-{uuid.uuid4().hex}"
        self.remote: set[distributed.Future] = set()  # Dask drops a task once nothing refers to it
        self.closed = self.warned = False
        self.fallback = ""
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            self.client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one, and give its address."
            ) from None
        try:
            self.count, self.compile_seconds = self._install(address, job)
        except BaseException:
            self.close()
            raise

    def _install(self, address: str, job: Callable[[Any], Any]) -> tuple[int, float]:
        client, same = (
            self.client,
            "Install this very version of resilnet on the scheduler and on every worker.",
        )
        try:
            client.wait_for_workers(1, CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler has no workers. Start some with: dask worker {address}"
            ) from None
        began, threads = monotonic(), client.nthreads()
        try:
            client.register_plugin(_Holder(pickling.dumps(job), _package_digest()), name=self.name)
            options = {"pure": False, "allow_other_workers": True}
            compiled = client.gather(
                [client.submit(_prepare, self.name, workers=[one], **options) for one in threads]
            )
        except Exception as error:
            raise InputError(f"The cluster cannot run resilnet ({error}). {same}") from None
        return max(sum(threads.values()), 1), (monotonic() - began) * any(compiled)

    def submit(self, tasks: Sequence[Any]) -> list[Future[Any]]:
        """The tasks go in a message for each thread, since a message costs more than a small task."""
        pending: list[Pending] = [(task, Future()) for task in tasks]
        for first in range(min(self.count, len(pending))):
            batch = pending[first :: self.count]
            message = pickle.dumps([task for task, _ in batch])
            try:
                with dask.config.set(_ANY_MESSAGE_SIZE):
                    remote = self.client.submit(_run, self.name, message, key=uuid.uuid4().hex)
            except Exception as error:
                self._take_back(batch, error)
            else:
                self.remote.add(remote)
                remote.add_done_callback(functools.partial(self._deliver, batch))
        self._warn()
        return [future for _, future in pending]

    def _deliver(self, batch: list[Pending], remote: distributed.Future) -> None:
        try:
            results = pickle.loads(remote.result())
        except BaseException as error:  # if the job itself is at fault, it raises again here
            self._take_back(batch, error)
        else:
            for (_, future), result in zip(batch, results, strict=True):
                if future.set_running_or_notify_cancel():
                    future.set_result(result)
        finally:
            self.remote.discard(remote)

    def _take_back(self, batch: list[Pending], error: BaseException) -> None:
        if self.closed:
            return
        self.fallback = self.fallback or (
            f"The cluster failed ({type(error).__name__}). What it could not do was run on this machine."
        )
        for pair in batch:
            self.run_here(pair)

    def _warn(self) -> None:
        """On the caller's thread: Python's filters of warnings are not safe to use from Dask's."""
        if self.fallback and not self.warned:
            self.warned = True
            warnings.warn(self.fallback, RuntimeWarning, stacklevel=1)

    def close(self) -> None:
        """A worker or scheduler that has stopped never answers, so the wait for them is limited."""
        self.closed = True
        leaving = threading.Thread(target=self._leave, daemon=True)
        leaving.start()
        leaving.join(_CLOSING_SECONDS)
        with contextlib.suppress(Exception):
            self.client.close(timeout=2)
        self._warn()

    def _leave(self) -> None:
        with contextlib.suppress(Exception):
            if self.client.status == "running":
                self.client.cancel(list(self.remote))
                self.client.unregister_worker_plugin(self.name)


class _Holder(distributed.WorkerPlugin):
    def __init__(self, pickled: bytes, digest: str) -> None:
        self.pickled, self.digest = pickled, digest
        self.job: Any = None

    def unpacked(self) -> Any:
        with _LOCK:
            if self.job is None:
                if self.digest != _package_digest():
                    raise RuntimeError("a worker has another version")
                self.job = pickle.loads(self.pickled)
        return self.job

    def teardown(self, worker: distributed.Worker) -> None:
        getattr(self.job, "close", bool)()


def _job(name: str) -> Any:
    holder: Any = distributed.get_worker().plugins[name]
    return holder.unpacked()


def _prepare(name: str) -> bool:
    """Whether the worker had to compile."""
    announced: list[bool] = []
    if prepare := getattr(_job(name), "prepare", None):
        prepare(lambda: announced.append(True))
    return bool(announced)


def _run(name: str, message: bytes) -> bytes:
    return pickle.dumps(list(map(_job(name), pickle.loads(message))))


@functools.cache
def _package_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256("".join(path.read_text(encoding="utf-8") for path in sources).encode()).hexdigest()
