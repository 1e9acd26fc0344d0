"""Runs the real command, and measures it and its workers. Linux only."""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

# A size for daily use. Start-up weighs more in its ratios, so no figure in the docs comes from it.
QUICK = bool(os.environ.get("QUICK"))
ROUNDS = 1 if QUICK else 3


@dataclass(frozen=True)
class Measured:
    seconds: float
    cpu_seconds: float
    client_bytes: int
    worker_bytes: int
    workers_seen: int
    printed: str


def peak_bytes(pid: int | str) -> int:
    """The kernel's own high-water mark, so no spike between looks is missed."""
    found = re.search(r"VmHWM:\s+(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return 1024 * int(found[1]) if found else 0


def measure(*arguments: object) -> Measured:
    return measure_command(sys.executable, "-m", "marine_atlas", *arguments)


def measure_command(*parts: object) -> Measured:
    command = [*map(str, parts)]
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    client, workers = 0, dict[int, int]()
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error, OSError):
                client = max(client, peak_bytes(process.pid))
                for child in process.children():
                    if "spawn_main" in " ".join(child.cmdline()):
                        workers[child.pid] = max(workers.get(child.pid, 0), peak_bytes(child.pid))
            time.sleep(0.1)
        seconds = time.monotonic() - started
        log.seek(0)
        printed = log.read()
    if process.returncode:
        raise SystemExit(printed)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Measured(seconds, cpu, client, max(workers.values(), default=0), len(workers), printed)


def in_turns(*runs: Callable[[], Any], rounds: int = ROUNDS) -> list[Any]:
    """The median of each. They take turns, since a machine's pace drifts within minutes."""
    found = [[run() for run in runs] for _ in range(rounds)]
    return [np.median(own, axis=0) for own in zip(*found, strict=True)]


def verdict(claim: str, holds: bool) -> bool:
    print(f"{'met' if holds else 'MISSED'}: {claim}", flush=True)
    return holds
