"""The `marine-atlas` command. Exit status: 0 done, 2 the input is wrong, 1 anything else."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Callable, Sequence
from importlib import import_module

from marine_atlas.cli.arguments import parser
from marine_atlas.errors import InputError, MarineAtlasError


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    if options.command == "build" and "numpy" not in sys.modules:
        # Tasks run on one thread, and BLAS's others would only spin.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python's last search for garbage would take most of a second.
    atexit.register(gc.freeze)
    # So would the full searches that it makes again and again while the libraries are imported.
    gc.set_threshold(*gc.get_threshold()[:2], 200)
    gc.callbacks.append(sparing := _sparing_new_modules())
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        # Each command loads its own module, so that --help loads none.
        import_module(f"marine_atlas.cli.{options.command}").run(options)
    except MarineAtlasError as fault:
        print(f"error: {fault}", file=sys.stderr)
        return 2 if isinstance(fault, InputError) else 1
    except KeyboardInterrupt:
        print("Stopped. The same command carries on from here.", file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, before)
        gc.callbacks.remove(sparing)
    return 0


def _sparing_new_modules() -> Callable[[str, object], None]:
    """What an import makes is no garbage, so it joins the oldest generation without a search."""
    count = 0

    def before_a_search(phase: str, _: object) -> None:
        nonlocal count
        if phase == "start" and count != (count := len(sys.modules)):
            gc.freeze()
            gc.unfreeze()

    return before_a_search
