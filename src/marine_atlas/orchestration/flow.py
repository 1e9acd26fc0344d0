"""Prefect owns stages, retries and history. Dask owns tiles, so a tile is never a Prefect task."""

import atexit
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from marine_atlas.engine.build import run_build
from marine_atlas.engine.scratch import StartAgainError
from marine_atlas.errors import PassingError
from marine_atlas.progress import Reporter
from marine_atlas.recipe.loading import load_recipe

_RETRY_SECONDS = [5.0, 30.0]


class _RunReporter(Reporter):
    """Everything said goes to the run's log as well."""

    def say(self, message: str) -> None:
        super().say(message)
        get_run_logger().log(
            logging.WARNING if message.startswith("warning") else logging.INFO, message
        )


def _is_passing(_task: Any, _run: Any, state: Any) -> bool:
    return isinstance(state.data, PassingError) and not isinstance(state.data, StartAgainError)


def _as_task(name: str, stage: Callable[[], None]) -> None:
    @task(
        name=name,
        task_run_name=name,
        retries=len(_RETRY_SECONDS),
        retry_delay_seconds=_RETRY_SECONDS,
        retry_condition_fn=_is_passing,
        cache_policy=NO_CACHE,
        persist_result=False,
    )
    def run_stage() -> None:
        stage()

    run_stage()


@flow(name="build-atlas", persist_result=False)
def build_atlas(recipe: str, force: bool = False) -> str:
    """Build and publish an atlas. Prefect stores parameters, so this takes the recipe's path."""
    return run_build(load_recipe(recipe), _RunReporter(), force=force, perform=_as_task).build


@contextmanager
def console_left_to_reporter() -> Iterator[None]:
    """Prefect would repeat each line, and follow a clear message with a traceback."""
    loggers = (
        logging.getLogger(name)
        for name in ("", "prefect", "prefect.flow_runs", "prefect.task_runs")
    )
    consoles = {h: h.level for logger in loggers for h in logger.handlers if h.name == "console"}

    def silence() -> None:
        for handler in consoles:
            handler.setLevel(logging.CRITICAL + 1)

    silence()
    try:
        yield
    finally:
        # The embedded server announces its own end, as the process exits.
        atexit.register(silence)
        for handler, level in consoles.items():
            handler.setLevel(level)
