"""Serves a refresh on a schedule, with a Prefect server of its own where none is set."""

import hashlib
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import httpx

from marine_atlas.errors import InputError, MarineAtlasError
from marine_atlas.orchestration.launch import configured_server
from marine_atlas.progress import Reporter
from marine_atlas.storage.secrets import without_secrets

_START_SECONDS = 180


def serve(path: Path, cron: str, timezone: str, port: int, reporter: Reporter) -> None:
    url = configured_server()

    from prefect import serve as serve_deployments
    from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
    from prefect.settings import PREFECT_API_URL, temporary_settings
    from prefect.types.entrypoint import EntrypointType

    from marine_atlas.orchestration.abandoned import close_dead_runs
    from marine_atlas.orchestration.flow import refresh_region
    from marine_atlas.orchestration.regions import refresh_regions

    schedule, first = _schedule(cron, timezone)
    flow: Any = refresh_regions if path.is_dir() else refresh_region
    # Two recipes of one name in different folders must not replace each other's schedule.
    name = f"{re.sub(r'[^A-Za-z0-9_-]+', '-', path.stem)}-"
    name += hashlib.sha256(bytes(path)).hexdigest()[:6]
    with ExitStack() as stack:
        if url is None:
            reporter.say("Starting a Prefect server")
            os.environ["PREFECT_API_URL"] = url = stack.enter_context(_own_server(port))
            stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        close_dead_runs()
        deployment = flow.to_deployment(
            name,
            schedule=schedule,
            parameters={"folder" if path.is_dir() else "recipe": str(path)},
            concurrency_limit=ConcurrencyLimitConfig(
                limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
            ),
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        reporter.say(
            f"Serving '{name}'. Its first run is at {first}. Runs show at "
            f"{without_secrets(url).removesuffix('/api')}, and Ctrl-C stops it"
        )
        with suppress(KeyboardInterrupt):
            serve_deployments(deployment, print_starting_message=False)


def _schedule(cron: str, timezone: str) -> tuple[Any, str]:
    """And the time of its first run."""
    from prefect.schedules import Cron
    from prefect.server.schemas.schedules import CronSchedule

    try:
        ZoneInfo(timezone)
    except KeyError, ValueError, OSError:
        raise InputError(
            f"'{timezone}' is not a time zone. Give a name such as Europe/Oslo."
        ) from None
    try:
        first = next(CronSchedule(cron=cron, timezone=timezone)._get_dates_generator(n=1))
    except ValueError, StopIteration:
        raise InputError(
            f"'{cron}' is not a schedule that ever fires. Give minute, hour, day, month and "
            "weekday in quotes, such as '0 3 8 * *' for 03:00 on the 8th."
        ) from None
    return Cron(cron, timezone=timezone), f"{first:%Y-%m-%d %H:%M} {timezone}"


@contextmanager
def _own_server(port: int) -> Iterator[str]:
    """Prefect's embedded server runs no scheduler, so this is a whole one, on loopback."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError, OverflowError:
        raise InputError(
            f"Port {port} cannot be used. Choose another --port; or, if that is a Prefect server, "
            f"set PREFECT_API_URL=http://127.0.0.1:{port}/api to share it."
        ) from None
    url = f"http://127.0.0.1:{port}/api"
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1"]
    command += ["--port", str(port), "--analytics-off"]
    # In a session of its own, so that it outlives Ctrl-C for long enough to pause the schedule.
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        ) as server,
    ):
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not _answers(url):
                if server.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    said = without_secrets(log.read()[-500:].decode(errors="replace"))
                    raise MarineAtlasError(f"The Prefect server did not start. It said: {said}")
                time.sleep(0.3)
            yield url
        finally:
            server.terminate()
            try:
                server.wait(20)
            except subprocess.TimeoutExpired:
                server.kill()


def _answers(url: str) -> bool:
    with suppress(httpx.HTTPError):
        return httpx.get(f"{url}/health", timeout=5, trust_env=False).is_success
    return False
