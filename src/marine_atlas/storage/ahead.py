"""Objects fetched side by side, for code that will then ask for them one after another."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from marine_atlas.storage.integrity import is_remote, width
from marine_atlas.storage.location import Location, concurrently


class Wanted(NamedTuple):
    """`size` is at the most. With a `start`, just that many bytes from there are wanted."""

    location: Location
    size: int
    start: int | None = None


# None stands for an absent object. A URL would not do as the key: those in a view share one.
Fetched = dict[Location, bytes | None]

_at_hand: ContextVar[Fetched | None] = ContextVar("at_hand", default=None)


def fetched(wanted: Iterable[Wanted], room: int) -> Fetched:
    """The first of them that fit in `room` bytes. Nothing is gained on this machine's own disk."""
    chosen: dict[Location, Wanted] = {}
    for one in wanted:
        if (room := room - one.size) < 0 or not is_remote(one.location):
            break
        chosen[one.location], most = one, width(one.location)

    def fetch(one: Wanted) -> tuple[Location, bytes | None]:
        stop = None if one.start is None else one.start + one.size
        return one.location, one.location.read_if_present(one.start, stop)

    return dict(concurrently(fetch, chosen.values(), most)) if chosen else {}


@contextmanager
def at_hand(objects: Fetched) -> Iterator[None]:
    """Within the block, Zarr takes these in place of a request."""
    token = _at_hand.set(objects)
    try:
        yield
    finally:
        _at_hand.reset(token)


def in_hand() -> Fetched:
    """A reader takes out what it uses, so that its memory is free once that is unpacked."""
    return _at_hand.get() or {}
