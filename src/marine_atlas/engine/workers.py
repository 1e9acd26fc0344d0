"""What runs tasks: the interface, and its form for the calling process."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, update_wrapper
from typing import Protocol, Self

from threadpoolctl import ThreadpoolController

from marine_atlas.progress import Reporter
from marine_atlas.storage.location import Location

_MOST_IN_A_RUN = 8


class Workers(Protocol):
    def run[Shared, Item, Result](
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result]]:
        """`task(shared, item)` for each item, in any order. `shared` travels once."""

    def task_memory(self) -> int:
        """The bytes that one task may count on."""

    def threads(self) -> int:
        """How many tasks run at once."""

    def must_see(self, marker: Location) -> None:
        """From here on, refuses any worker that cannot see this object of the calling process."""

    def for_tiles(self, count: int) -> Workers:
        """These workers, or the calling process where so few tiles are not worth a cluster."""

    def close(self) -> None:
        """Ends whatever was started for these workers, and nothing else."""


class InProcess:
    """One task after another, with nothing copied."""

    def __init__(self, memory: int) -> None:
        self._memory = memory

    def run[Shared, Item, Result](
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result]]:
        pools = ThreadpoolController()
        for item in items:
            # As on Dask's workers. More threads would sum in another order, and change last bits.
            with pools.limit(limits=1):
                result = task(shared, item)
            yield item, result

    def task_memory(self) -> int:
        return self._memory

    def threads(self) -> int:
        return 1

    def must_see(self, marker: Location) -> None:
        """It sees what it wrote."""

    def for_tiles(self, count: int) -> Workers:
        return self

    def close(self) -> None:
        """Nothing was started."""


@dataclass(frozen=True)
class Tasks:
    """Runs one part of a job on the workers, and shows its progress under `label`."""

    workers: Workers
    reporter: Reporter
    label: str = ""

    def labelled(self, label: str) -> Self:
        return replace(self, label=label)

    def for_tiles(self, count: int) -> Self:
        return replace(self, workers=self.workers.for_tiles(count))

    def in_runs[Item](self, items: Sequence[Item], tapers: bool = False) -> list[list[Item]]:
        """Several to a task, which has a cost of its own, and can overlap their waits.

        Long tasks should taper, so that no worker is left to finish one alone.
        """
        if not items:
            return []
        runs, start, threads = [], 0, self.workers.threads()
        while start < len(items):
            share = (len(items) - start) / (2 * threads) if tapers else len(items) / threads
            size = min(_MOST_IN_A_RUN, math.ceil(share))
            runs.append(list(items[start : (start := start + size)]))
        return runs

    def run[Shared, Item, Result](
        self,
        stage: str,
        task: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        done: int = 0,
        weight: Callable[[Item], int] = lambda item: 1,
    ) -> Iterator[tuple[Item, Result]]:
        """An item counts `weight` times, and `done` is the count that an earlier run finished."""
        label = f"{self.label}: {stage}" if self.label else stage
        with self.reporter.track(label, sum(map(weight, items)) + done, done) as advance:
            for answer in self.workers.run(task, shared, items):
                for _ in range(weight(answer[0])):
                    advance()
                yield answer

    def run_short[Shared, Item, Result](
        self,
        stage: str,
        task: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        done: int = 0,
    ) -> Iterator[tuple[Item, Result]]:
        """As `run`, where an item may take little longer than sending it does."""
        runs, each = self.in_runs(items, tapers=True), update_wrapper(partial(_each, task), task)
        for run, results in self.run(stage, each, shared, runs, done, len):
            yield from zip(run, results, strict=True)


def _each[Shared, Item, Result](
    task: Callable[[Shared, Item], Result], shared: Shared, items: list[Item]
) -> list[Result]:
    return [task(shared, item) for item in items]
