"""Runs tasks on Dask, a bounded number at a time, and with a bound on every wait."""

import asyncio
import logging
import queue
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, NoReturn

from marine_atlas.engine import stalls
from marine_atlas.engine.cluster import OTHER_VERSION, Cluster, connect, never_pause, workers_of
from marine_atlas.engine.code_version import code_digest
from marine_atlas.engine.scratch import read_scratch
from marine_atlas.engine.tls import keep_faults_apart
from marine_atlas.engine.workers import InProcess, Workers
from marine_atlas.errors import InputError, MarineAtlasError, PassingError
from marine_atlas.progress import Reporter, counted, duration
from marine_atlas.storage.location import Location

if TYPE_CHECKING:
    from distributed import Client, Future

# So few tiles are done sooner than a cluster starts.
_TILES_IN_PROCESS = 2
_LIBRARY_BYTES = 350_000_000
_IN_FLIGHT_PER_THREAD = 3
_LOOK_EVERY_SECONDS = 2
_MOST_STALLS = 4
_MOST_STACKS = 4
_NO_WORKERS_SECONDS = 600
# The workers of a cluster class may be jobs in a queue.
_QUEUED_SECONDS = 12 * 3600
_CLOSE_SECONDS = 120

# On a worker: the markers that it has seen.
_seen: set[str] = set()


class DaskWorkers:
    """Starts or joins its cluster at first use, so a build with nothing to do costs nothing."""

    def __init__(self, cluster: Cluster, reporter: Reporter) -> None:
        self._cluster, self._reporter = cluster, reporter
        self._stack = ExitStack()
        self._connected: Client | None = None
        self._marker: Location | None = None
        self._stuck: set[str] = set()

    def for_tiles(self, count: int) -> Workers:
        is_wanted = self._connected or self._cluster.workers or not self._cluster.is_local
        return self if is_wanted or count > _TILES_IN_PROCESS else InProcess(self._cluster.memory)

    def close(self) -> None:
        self._connected, before = None, logging.root.manager.disable
        closing = threading.Thread(target=self._stack.pop_all().close, daemon=True)
        # Workers that are cut off in mid-task complain at length.
        logging.disable(logging.CRITICAL)
        try:
            closing.start()
            closing.join(_CLOSE_SECONDS)
        finally:
            # Another thread that is closing its own workers will put it back.
            if before < logging.CRITICAL:
                logging.disable(before)

    def task_memory(self) -> int:
        memory, is_capped = self._cluster.memory, self._cluster.caps_memory
        if self._cluster.is_local:
            return memory
        shares = []
        for worker in self._await_workers().values():
            limit = worker["memory_limit"] or memory
            # A worker's threads share its libraries, and divide the rest.
            spare = (min(limit, memory) if is_capped else limit) - _LIBRARY_BYTES
            shares.append(_LIBRARY_BYTES + int(spare) // int(worker["nthreads"]))
        return min(shares)

    def threads(self) -> int:
        return sum(worker["nthreads"] for worker in self._await_workers().values())

    def must_see(self, marker: Location) -> None:
        """All are asked at once. One that is late, or joins later, looks before its first task."""
        workers = self._await_workers()
        if self._cluster.is_local:
            return
        self._marker = marker
        for worker, sees in stalls.ask(self._client(), workers, _sees_soon, marker).items():
            if not sees:
                self._refuse(worker, marker)

    def run[Shared, Item, Result](
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result]]:
        waiting = iter(items)
        if not (first := list(islice(waiting, 1))):
            return
        waiting = chain(first, waiting)
        for turn in range(_MOST_STALLS):
            stalled = yield from self._until_stalled(task, shared, waiting, 2**turn)
            if not stalled:
                return
            # A task does no harm when it runs twice.
            waiting = chain(stalled, waiting)
        raise PassingError(
            "The Dask cluster takes tasks but does not finish them. Restart any worker that is "
            "paused or stuck, as shown above, and run the command again: finished work is kept."
        )

    def _until_stalled[Shared, Item, Result](
        self,
        task: Callable[[Shared, Item], Result],
        shared: Shared,
        waiting: Iterator[Item],
        patience: float,
    ) -> Generator[tuple[Item, Result], None, list[Item]]:
        """Returns the items that were unanswered when the cluster stalled."""
        client, run, workers = self._client(), uuid.uuid4().hex[:12], self._await_workers()
        # The scheduler takes a worker for free once its stuck task is given up.
        able = sorted(workers.keys() - self._stuck) if workers.keys() & self._stuck else []
        # A task, not scattered data, so that it outlives the worker that holds it.
        box = _Box((task, shared, self._marker, bool(self._cluster.class_name)))
        common = client.submit(_Box.open, box, key=f"shared-{run}", workers=able or None)
        finished: queue.SimpleQueue[str] = queue.SimpleQueue()
        flying: dict[str, tuple[Future[Any], Item]] = {}
        name, digest = task.__name__.strip("_"), code_digest()
        watch, looked, submitted = stalls.Watch(client, patience), time.monotonic(), 0
        try:
            while True:
                room = _IN_FLIGHT_PER_THREAD * sum(own["nthreads"] for own in workers.values())
                for item in islice(waiting, max(room - len(flying), 0)):
                    key, submitted = f"{name}-{run}-{submitted}", submitted + 1
                    future = client.submit(
                        _guarded, common, _Box(item), digest, key=key, workers=able or None
                    )
                    flying[key] = future, item
                    future.add_done_callback(lambda done: finished.put(done.key))
                if not flying:
                    return []
                try:
                    key = finished.get(timeout=_LOOK_EVERY_SECONDS)
                except queue.Empty:
                    # No answer may hang on one callback, or on one try to fetch it.
                    key = next((key for key, (own, _) in flying.items() if own.done()), "")
                if key in flying and (answer := self._answer(flying[key][0])):
                    yield flying.pop(key)[1], answer.open()
                    watch.answered()
                if time.monotonic() - looked > _LOOK_EVERY_SECONDS:
                    workers, looked = self._await_workers(watch.answered), time.monotonic()
                    if how := watch.stall(workers):
                        self._get_round(how, list(flying), watch.occupied, set(workers))
                        return [item for _, item in flying.values()]
        finally:
            for future, _ in flying.values():
                future.release()

    def _get_round(self, how: str, keys: list[str], stuck: set[str], workers: set[str]) -> None:
        """Goes on without the stuck workers. Failing that, starts or joins the cluster again."""
        shown = sorted(stuck or workers)[:_MOST_STACKS]
        self._reporter.say(
            f"The Dask workers have {how}, with {counted(len(keys), 'task')} unanswered. Sending "
            f"again. This is where they stood:\n{stalls.report(self._client(), shown, keys)}"
        )
        self._stuck |= stuck
        if self._cluster.is_local or not stuck or workers <= self._stuck:
            self.close()

    def _answer(self, future: "Future[Any]") -> "_Box | None":
        """None while the worker that holds it is silent."""
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError
        from distributed.comm.core import CommClosedError

        try:
            result = future.result(stalls.ANSWER_SECONDS)
        except TimeoutError:
            if future.status == "error":
                raise
            return None
        except KilledWorker:
            raise MarineAtlasError(
                "A task killed every worker that tried it, most likely for want of memory. Raise "
                "memory under [compute] and run again: finished work is kept."
            ) from None
        except FutureCancelledError, CommClosedError:
            raise self._lost() from None
        future.release()
        if isinstance(result, _BlindError) and self._marker:
            self._refuse(str(result), self._marker)
        if isinstance(result, MarineAtlasError):
            raise result
        return _Box(result)

    def _refuse(self, worker: str, marker: Location) -> NoReturn:
        """It would write a local path to its own disk, and say nothing."""
        self._marker = None
        read_scratch(marker)
        raise InputError(
            f"The Dask workers cannot see {marker}, which this process wrote: {worker} finds "
            "nothing there. Use object storage or a shared disk, and give every worker the same "
            "storage settings."
        )

    def _lost(self) -> PassingError:
        self.close()
        return PassingError(
            "The Dask cluster was lost, or its scheduler could not load a task: its log says "
            "which. Run the command again: finished work is kept."
        )

    def _await_workers(
        self, on_waiting: Callable[[], None] = lambda: None
    ) -> dict[str, dict[str, Any]]:
        client, started, demand, has_said = self._client(), time.monotonic(), None, False
        most = _QUEUED_SECONDS if self._cluster.class_name else _NO_WORKERS_SECONDS
        while not (workers := workers_of(client)):
            if workers is None:
                raise self._lost()
            if (waited := time.monotonic() - started) > most:
                raise PassingError(
                    f"The Dask cluster has had no worker for {duration(most)}. Start some."
                )
            if waited > 5 and not has_said:
                self._reporter.say("Waiting for the Dask cluster to have a worker")
                has_said = True
            # An adaptive cluster starts no worker until it has a task.
            demand = demand or client.submit(int, pure=False)
            time.sleep(min(0.1 + waited / 10, 2))
            on_waiting()
        return workers

    def _client(self) -> "Client":
        if self._connected is None:
            self._connected = connect(self._cluster, self._reporter, self._stack)
        return self._connected


class _Box:
    """Stops Dask from searching a value for keys, and from printing it when a task fails."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def open(self) -> Any:
        return self._content

    def __repr__(self) -> str:
        return "..."


class _BlindError(MarineAtlasError):
    """It holds the address of a worker that cannot see the marker."""


def _sees(marker: Location) -> bool:
    if marker.url not in _seen and marker.entry():
        _seen.add(marker.url)
    return marker.url in _seen


async def _sees_soon(marker: Location) -> bool:
    return await asyncio.to_thread(_sees, marker)


def _guarded(common: tuple[Any, Any, Location | None, bool], item: _Box, digest: str) -> Any:
    """Faults with a message come back as values, so that no worker logs a traceback for them."""
    from distributed import get_worker

    if digest != code_digest():
        return InputError(
            f"A Dask worker has another version of marine-atlas than this process. {OTHER_VERSION}"
        )
    task, shared, marker, is_ours = common
    worker = get_worker()
    keep_faults_apart()
    if is_ours:
        never_pause(worker)
    try:
        if marker and not _sees(marker):
            return _BlindError(worker.address)
        return task(shared, item.open())
    except MarineAtlasError as fault:
        return type(fault)(str(fault))
