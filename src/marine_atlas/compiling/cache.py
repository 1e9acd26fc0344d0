"""Where machine code is kept: a file for each kernel and set of argument types.

A file's name says all that went into it, so none is ever out of date, and processes of any version
can share a folder.
"""

import hashlib
import json
import os
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol

import locket

# Raise it with any change to how `dispatching` compiles or stores a kernel.
_PIPELINE = 3
# A process that was stopped while it compiled must not hold up the others for ever.
_LONGEST_WAIT_SECONDS = 60


class Compilable(Protocol):
    """What the cache and the compiler need of a kernel."""

    function: Callable[..., Any]
    options: dict[str, Any]
    name: str

    @property
    def digest(self) -> str: ...

    @property
    def makes_arrays(self) -> bool: ...

    @property
    def uses_lanes(self) -> bool: ...


def file_name(kernel: Compilable, signature: list[Any]) -> str:
    return named(kernel.function.__name__, kernel.name, kernel.digest, signature)


def named(label: str, *parts: Any) -> str:
    """A name that changes with `parts`, the compiler and the processor."""
    digest = hashlib.sha256(json.dumps([_machine(), parts]).encode())
    return f"{label}-{digest.hexdigest()[:24]}"


def found(name: str) -> Path | None:
    return next((own / name for own in _folders() if os.path.isfile(own / name)), None)


def keep(name: str, content: bytes) -> None:
    """A full disk costs only the time to compile again."""
    if folder := writable_folder():
        partial = folder / f"{name}.{uuid.uuid4().hex}"
        try:
            partial.write_bytes(content)
            partial.replace(folder / name)
        except OSError:
            with suppress(OSError):
                partial.unlink()


@contextmanager
def turn_at(name: str, *, waits: bool = True) -> Iterator[bool]:
    """Keeps other processes from compiling the same. False if one of them is at it."""
    with ExitStack() as stack:
        is_own = True
        try:
            if folder := writable_folder():
                seconds = _LONGEST_WAIT_SECONDS if waits else 0
                stack.enter_context(locket.lock_file(folder / f"{name}.lock", timeout=seconds))
        except locket.LockError:
            is_own = False
        except OSError:  # a file system without locks
            pass
        yield is_own


def writable_folder() -> Path | None:
    """None in a read-only container."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen).absolute() / "marine-atlas"]
    own = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    beside_the_code = Path(__file__).parent / "__pycache__" / "kernels"
    return [beside_the_code, *[own / "marine-atlas" / "kernels"] * own.is_absolute()]


@cache
def _machine() -> list[Any]:
    from llvmlite import binding

    processor = [binding.get_process_triple(), binding.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot list the features of every processor
        processor.append(binding.get_host_cpu_features().flatten())
    settings = {key: own for key, own in sorted(os.environ.items()) if key.startswith("NUMBA_")}
    settings.pop("NUMBA_CACHE_DIR", None)
    libraries = [*map(version, ("numba", "llvmlite", "numpy")), sys.implementation.cache_tag]
    lowering = hashlib.sha256(Path(__file__).with_name("lowering.py").read_bytes()).hexdigest()
    return [processor, settings, _PIPELINE, lowering, libraries]
