"""Runs tasks on Dask, a bounded number at a time."""

import logging
import queue
import sys
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from itertools import islice
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from marine_atlas.engine.fingerprint import code_digest
from marine_atlas.errors import InputError, MarineAtlasError, PassingError
from marine_atlas.progress import Reporter, counted, size
from marine_atlas.recipe.model import Compute
from marine_atlas.storage.secrets import without_secrets

if TYPE_CHECKING:
    from distributed import Client, Future

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

_LIBRARY_BYTES = 350_000_000
_IN_FLIGHT_PER_THREAD = 3
_LOOK_EVERY_SECONDS = 2
_CONNECT_SECONDS = 15
_NO_WORKERS_SECONDS = 600
_QUIET = {
    # Tasks hold their own memory and leave nothing to spill; a paused worker would never resume.
    **{f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")},
    "distributed.worker.profile.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1GB",
}
# Ctrl-C reaches the whole process group, and only the client should act on it.
_IGNORE_INTERRUPTS = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"


class Workers(Protocol):
    def run(
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result]]:
        """`task(shared, item)` for each item, in any order. `shared` travels once."""

    def task_memory(self) -> int: ...

    def close(self) -> None: ...


class DaskWorkers:
    """Starts or joins its cluster at first use, so a build with nothing to do costs nothing."""

    def __init__(self, compute: Compute, reporter: Reporter) -> None:
        self._compute, self._reporter = compute, reporter
        self._stack = ExitStack()
        self._connected: Client | None = None

    def close(self) -> None:
        self._connected = None
        # Workers that are cut off in mid-task complain at length.
        logging.disable(logging.CRITICAL)
        try:
            self._stack.close()
        finally:
            logging.disable(logging.NOTSET)

    def task_memory(self) -> int:
        memory = self._compute.memory
        if self._compute.scheduler is None:
            return memory
        stated = "memory" in self._compute.model_fields_set
        shares = []
        for worker in self._await_workers():
            limit = worker["memory_limit"] or memory
            # A worker's threads share its libraries, and divide the rest.
            spare = (min(limit, memory) if stated else limit) - _LIBRARY_BYTES
            shares.append(_LIBRARY_BYTES + int(spare) // int(worker["nthreads"]))
        return min(shares)

    def run(
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result]]:
        client, waiting, run = self._client(), iter(items), uuid.uuid4().hex[:12]
        # A task, not scattered data, so that it outlives the worker that holds it.
        common = client.submit(_Box.open, _Box(shared), key=f"shared-{run}")
        finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        flying: dict[Any, tuple[Future[Any], Item]] = {}
        name, digest = task.__name__.strip("_"), code_digest()
        room, looked, submitted = 0, 0.0, 0
        try:
            while True:
                if not room or time.monotonic() - looked > _LOOK_EVERY_SECONDS:
                    threads = sum(worker["nthreads"] for worker in self._await_workers())
                    room, looked = _IN_FLIGHT_PER_THREAD * threads, time.monotonic()
                for item in islice(waiting, max(room - len(flying), 0)):
                    key, submitted = f"{name}-{run}-{submitted}", submitted + 1
                    future = client.submit(_guarded, task, common, _Box(item), digest, key=key)
                    flying[future.key] = future, item
                    future.add_done_callback(finished.put)
                if not flying:
                    return
                try:
                    future, item = flying.pop(finished.get(timeout=_LOOK_EVERY_SECONDS).key)
                except queue.Empty:
                    continue
                yield item, self._result(future)
        finally:
            for future, _ in flying.values():
                future.release()

    def _result(self, future: "Future[Any]") -> Any:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        try:
            result = future.result()
        except KilledWorker:
            raise MarineAtlasError(
                "A task killed every worker that tried it, most likely for want of memory. Raise "
                "memory under [compute] and run again: finished work is kept."
            ) from None
        except FutureCancelledError:
            raise self._lost() from None
        finally:
            future.release()
        if isinstance(result, MarineAtlasError):
            raise result
        return result

    def _lost(self) -> PassingError:
        self.close()
        return PassingError(
            "The Dask cluster was lost. Run the command again: finished work is kept."
        )

    def _await_workers(self) -> list[dict[str, Any]]:
        client, started = self._client(), time.monotonic()
        while True:
            if client.status != "running":
                raise self._lost()
            if workers := list(client.scheduler_info(n_workers=-1)["workers"].values()):
                return workers
            if time.monotonic() - started > _NO_WORKERS_SECONDS:
                raise PassingError(
                    "The Dask cluster has had no worker for ten minutes. Start some."
                )
            if 5 <= time.monotonic() - started < 6:
                self._reporter.say("Waiting for the Dask cluster to have a worker")
            time.sleep(1)

    def _client(self) -> "Client":
        if self._connected is None:
            address = self._compute.scheduler
            self._connected = self._join(address) if address else self._start()
        return self._connected

    def _join(self, address: str) -> "Client":
        from distributed import Client

        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {without_secrets(address)}. Start it, correct "
                "scheduler under [compute], or leave that out to use this machine."
            ) from None
        self._stack.enter_context(client)
        return client

    def _start(self) -> "Client":
        import dask
        from dask.system import CPU_COUNT
        from distributed import Client, LocalCluster
        from distributed.system import MEMORY_LIMIT

        memory = self._compute.memory
        count = self._compute.workers or max(1, min(CPU_COUNT, MEMORY_LIMIT // memory))
        self._reporter.say(f"Starting {counted(count, 'Dask worker')} with {size(memory)} each")
        self._stack.enter_context(dask.config.set(_QUIET))
        self._stack.enter_context(_script_not_rerun())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                memory_limit=memory,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
                preload=[_IGNORE_INTERRUPTS],
            )
        self._stack.enter_context(cluster)
        client = Client(cluster, set_as_default=False)
        self._stack.enter_context(client)
        return client


class _Box:
    """Stops Dask from searching a value for keys, and from printing it when a task fails."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def open(self) -> Any:
        return self._content

    def __repr__(self) -> str:
        return "..."


def _guarded(task: Callable[[Any, Any], Any], shared: Any, item: _Box, digest: str) -> Any:
    """Faults with a message come back as values, so that no worker logs a traceback for them."""
    if digest != code_digest():
        return InputError(
            "A Dask worker has another version of marine-atlas than this process. Install the "
            "same one on both, and restart the workers."
        )
    try:
        return task(shared, item.open())
    except MarineAtlasError as fault:
        return type(fault)(str(fault))


@contextmanager
def _script_not_rerun() -> Iterator[None]:
    """New processes import the caller's script, and so would build again, unless it is so named."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
