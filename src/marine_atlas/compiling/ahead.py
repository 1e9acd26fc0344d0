"""Shares the first build's compiling among the processor's cores.

`expected.json` lists the kernels that a default build of each kind calls, in order. The build
compiles each as it comes to it, while spare cores work from the other end. An entry that is missing
or out of date costs only time.
"""

import atexit
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from marine_atlas.compiling import cache
from marine_atlas.compiling.kernel import Kernel

EXPECTED = Path(__file__).with_name("expected.json")

_ROOT = Path(__file__).parents[2]
# Each takes about 200 MB, and a few large kernels leave little for more to do.
_MOST_HELPERS = 3

_helpers: dict[tuple[str, ...], list[subprocess.Popen[bytes]]] = {}


def start_compiling(kinds: Sequence[str]) -> None:
    """On spare cores, if these kinds have not been built here before. It returns at once."""
    # Where Python is embedded, as in QGIS, the executable is the host program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if tuple(kinds) in _helpers or not is_python or not _is_first(kinds):
        return
    started = _helpers[tuple(kinds)] = []
    atexit.register(_stop, started)
    command = [sys.executable, "-P", "-m", __name__, *kinds]
    paths = os.pathsep.join(filter(None, sys.path))
    environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    for _ in range(min(_cores() - 1, _MOST_HELPERS) if cache.writable_folder() else 0):
        with suppress(OSError):
            started.append(subprocess.Popen(command, env=environment, **quiet))


@contextmanager
def explaining_the_wait(kinds: Sequence[str], say: Callable[[str], None]) -> Iterator[None]:
    """Round the work that calls the kernels."""
    start_compiling(kinds)
    if _is_first(kinds):
        say(
            "Compiling the analyses for this machine, which takes some seconds. "
            + (
                "Later runs do not wait for this."
                if cache.writable_folder()
                else "To keep the result, set NUMBA_CACHE_DIR to a folder that can be written."
            )
        )
    yield
    for kind in kinds:
        if not cache.found(mark := _mark(kind)):
            cache.keep(mark, b"")


def _is_first(kinds: Sequence[str]) -> bool:
    """A recipe may need only some of the kernels, so a finished run leaves a mark."""
    new = [kind for kind in kinds if not cache.found(_mark(kind))]
    return any(not cache.found(cache.file_name(*entry)) for entry in _kernels(_listed(new)))


def _mark(kind: str) -> str:
    modules = sorted({name.partition(":")[0] for name, _ in _listed([kind])})
    files = [_ROOT / f"{module.replace('.', '/')}.py" for module in modules]
    return cache.named(kind, [file.stat().st_mtime for file in files if file.exists()])


def _listed(kinds: Sequence[str]) -> list[Any]:
    expected = json.loads(EXPECTED.read_text())
    return [entry for kind in kinds for entry in expected[kind]]


def _kernels(entries: Iterable[Any]) -> Iterator[tuple[Kernel, list[Any]]]:
    for name, signature in entries:
        with suppress(ImportError, AttributeError, ValueError):
            if isinstance(kernel := resolve_name(name), Kernel):
                yield kernel, signature


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def _stop(helpers: list[subprocess.Popen[bytes]]) -> None:
    for helper in helpers:
        helper.kill()
        helper.wait()


def compile_expected(kinds: Sequence[str]) -> None:
    """Last first, and leaving out those that another process has taken."""
    from marine_atlas.compiling.signatures import as_type

    for kernel, signature in _kernels(reversed(_listed(kinds))):
        name = cache.file_name(kernel, signature)
        # A real fault shows when the build itself comes to this kernel.
        with cache.turn_at(name, waits=False) as is_own, suppress(Exception):
            if is_own and not cache.found(name):
                kernel.dispatcher.compile_and_keep(tuple(map(as_type, signature)), name)


if __name__ == "__main__":
    import gc

    gc.disable()
    compile_expected(sys.argv[1:] or list(json.loads(EXPECTED.read_text())))
    os._exit(0)  # to take the compiler's objects apart would keep a core from the build
