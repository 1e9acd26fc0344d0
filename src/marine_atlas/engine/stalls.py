"""Tells a cluster that has stopped from one that is slow, and says where it stopped.

Every span of time is by one clock, this process's own.
"""

import asyncio
import faulthandler
import re
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from marine_atlas.progress import counted, duration

if TYPE_CHECKING:
    from distributed import Client

ANSWER_SECONDS = 60.0

_IDLE, _BLOCKED, _BUSY = "run no task", "used no CPU", "finished no task"
# A request that fails in all its tries takes about 200 s, and a tile some minutes at the most.
_PATIENCE_SECONDS = {_IDLE: 40.0, _BLOCKED: 300.0, _BUSY: 3600.0}
_LEAST_CPU_SHARE = 0.02


def ask(
    client: "Client",
    workers: Collection[str],
    question: Callable[..., Any],
    *arguments: Any,
    seconds: float = ANSWER_SECONDS,
) -> dict[str, Any]:
    """Each worker's answer, less those that fail or are late. It needs no free thread there."""
    answers: dict[str, Any] = {}

    async def one(address: str) -> None:
        with suppress(Exception):
            asked = client.run(question, *arguments, workers=[address], asynchronous=True)
            answers.update(await asyncio.wait_for(asked, seconds))

    async def every() -> None:
        await asyncio.gather(*map(one, workers))

    with suppress(TimeoutError):
        client.sync(every, callback_timeout=2 * seconds)
    return dict(answers)


class _Signs(NamedTuple):
    tasks: int
    cpu_seconds: float


def _signs(dask_worker: Any) -> _Signs:
    """This runs on the worker's event loop, whose own CPU time is no sign of progress."""
    tasks = len(dask_worker.active_keys) + len(dask_worker.state.in_flight_tasks)
    return _Signs(tasks, time.process_time() - time.thread_time())


class Watch:
    """Follows the time since the last answer. `patience` multiplies what it will put up with."""

    def __init__(self, client: "Client", patience: float) -> None:
        self._client, self._patience = client, patience
        self.answered()

    def answered(self) -> None:
        self._asked = time.monotonic()
        self._since = dict.fromkeys(_PATIENCE_SECONDS, self._asked)
        self._before: dict[str, _Signs] = {}
        self.occupied: set[str] = set()

    def stall(self, workers: Collection[str]) -> str | None:
        """How they have stalled, if they have. `occupied` then names those in a task, or silent."""
        interval = _PATIENCE_SECONDS[_IDLE] / 4
        if time.monotonic() - self._asked < interval:
            return None
        signs, now = ask(self._client, workers, _signs, seconds=max(interval, 2)), time.monotonic()
        self.occupied = {one for one in workers if one not in signs or signs[one].tasks}
        if self.occupied:
            self._since[_IDLE] = now
        for one in self.occupied & signs.keys() & self._before.keys():
            used = signs[one].cpu_seconds - self._before[one].cpu_seconds
            if used > _LEAST_CPU_SHARE * (now - self._asked):
                self._since[_BLOCKED] = now
        self._asked, self._before = now, signs
        for how, seconds in _PATIENCE_SECONDS.items():
            if (waited := now - self._since[how]) > seconds * self._patience:
                return f"{how} for {duration(waited)}"
        return None


def stacks() -> str:
    """Of every thread here, with like ones counted together."""
    with tempfile.TemporaryFile("w+") as file:
        faulthandler.dump_traceback(file)
        file.seek(0)
        threads = Counter(re.split(r"(?im)^(?:current )?thread 0x.*\n", file.read())[1:])
    return "".join(
        f"  {counted(count, 'thread')}, innermost call first:\n{stack.rstrip()}\n"
        for stack, count in threads.items()
    )


def _states(keys: list[str], dask_scheduler: Any) -> list[str]:
    tasks = {key: dask_scheduler.tasks.get(key) for key in keys}
    return [
        f"{key} is {task.state if task else 'unknown'}"
        + (f" on {on.address} ({on.status.name})" if task and (on := task.processing_on) else "")
        for key, task in tasks.items()
    ]


def report(client: "Client", workers: Collection[str], keys: list[str]) -> str:
    """What the scheduler makes of these tasks, and where these workers and this process are."""
    seconds, states = max(_PATIENCE_SECONDS[_IDLE] / 4, 2), ["no answer"]
    with suppress(Exception):
        states = client.run_on_scheduler(_states, keys, callback_timeout=seconds)
    found = ask(client, workers, stacks, seconds=seconds)
    return "\n".join(
        [
            f"The scheduler: {'; '.join(states)}",
            *(f"The worker {one}:\n{found.get(one, '  no answer')}" for one in sorted(workers)),
            f"This process:\n{stacks()}",
        ]
    )
