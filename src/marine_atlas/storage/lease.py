"""One writer at a time, without trusting any clock or leaving a lock that outlives a crash."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from marine_atlas.errors import MarineAtlasError, PassingError
from marine_atlas.storage.conditional import swap
from marine_atlas.storage.location import Location

_BEAT_SECONDS = 2
_SILENCE_SECONDS = 20


@contextmanager
def lease(location: Location, busy: str) -> Iterator[Callable[[], None]]:
    """Hold `location`, or raise `busy`. Yields a check to call before anything is committed.

    The holder rewrites the object every few seconds. One that stays unchanged was left by a crash.
    """
    held = location.read_if_present()
    deadline = time.monotonic() + _SILENCE_SECONDS
    while held is not None and time.monotonic() < deadline:
        time.sleep(_BEAT_SECONDS / 2)
        now = location.read_if_present()
        if now not in (held, None):
            raise PassingError(busy)
        held = now
    turn = threading.Lock()
    finished = threading.Event()

    def renew() -> None:
        nonlocal held
        with turn:
            beat = uuid.uuid4().hex.encode()
            if not swap(location, held, beat):
                raise PassingError(busy)
            held = beat

    def keep() -> None:
        while not finished.wait(_BEAT_SECONDS):
            with suppress(MarineAtlasError):
                renew()

    renew()
    keeper = threading.Thread(target=keep, daemon=True)
    keeper.start()
    try:
        yield renew
    finally:
        finished.set()
        keeper.join()
        with suppress(MarineAtlasError):
            if location.read_if_present() == held:
                location.delete()
