"""Zarr stores whose keys are not simply objects in a folder."""

import uuid
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

from marine_atlas.storage.faults import RefusedError
from marine_atlas.storage.location import Entry, Location


@dataclass(frozen=True, repr=False)
class View(Location):
    """A `key` of the store that something at `url` describes. It can only be read."""

    key: str = field(default="", kw_only=True)

    def __truediv__(self, key: str) -> Self:
        return replace(self, key=f"{self.key}/{key}".strip("/"))

    def __str__(self) -> str:
        return f"{super().__str__()}/{self.key}".removesuffix("/")

    __repr__ = __str__

    @property
    def can_list(self) -> bool:
        return True

    @property
    def origin(self) -> Location:
        return Location(self.url, self.options)

    def keys_below(self) -> Iterable[str]:
        raise NotImplementedError

    def walk(self, starts: tuple[str, ...] = ("",)) -> Iterator[Entry]:
        return (Entry(key, 0, None, 0.0) for key in self.keys_below() if key.startswith(starts))


@dataclass(frozen=True, repr=False)
class Hiding(Location):
    """A store whose server answers 403 for an absent key, as S3 does to those who may not list.

    Such an answer counts as absence only while the `witness` can still be read.
    """

    witness: Location = field(kw_only=True)

    @classmethod
    def found_at(cls, store: Location, witness: Location) -> Self | None:
        """None where the server does tell an absent key from a forbidden one."""
        try:
            (store / f"absent-{uuid.uuid4().hex}").entry()
        except RefusedError:
            return cls(store.url, store.options, witness=witness)
        return None

    @property
    def can_list(self) -> bool:
        return False

    def call[Result](self, action: Callable[[Any, str], Result]) -> Result:
        try:
            return super().call(action)
        except RefusedError:
            if self.witness.entry() is None:
                raise
            raise FileNotFoundError(str(self)) from None
