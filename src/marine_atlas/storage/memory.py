"""A folder of objects that lives in this process, for as long as something refers to it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from marine_atlas.storage.location import Entry, Location


@dataclass(frozen=True, repr=False, eq=False)
class MemoryLocation(Location):
    """Every place below one root shares its `objects`, and a pickle takes them along."""

    url: str = "memory://"
    objects: dict[str, bytes] = field(default_factory=dict)

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, MemoryLocation) and other.objects is self.objects
        return is_alike and str(other) == str(self)

    def __hash__(self) -> int:
        return hash(self.url)

    def __truediv__(self, key: str) -> MemoryLocation:
        return replace(self, url=f"{self.url.removesuffix('/')}/{key}")

    def read(self, start: int | None = None, stop: int | None = None) -> bytes:
        try:
            return self.objects[self.url][start:stop]
        except KeyError:
            raise FileNotFoundError(self.url) from None

    def write(self, content: bytes, *, durable: bool = True) -> None:
        self.objects[self.url] = content

    def create(self, content: bytes, *, durable: bool = True) -> bytes:
        return self.objects.setdefault(self.url, content)

    def entry(self) -> Entry | None:
        content = self.objects.get(self.url)
        return None if content is None else Entry(self.name, len(content), None, 0.0)

    def walk(self, starts: tuple[str, ...] = ("",)) -> Iterator[Entry]:
        prefix = (self / "").url
        for url, content in list(self.objects.items()):
            if url.startswith(prefix) and url.removeprefix(prefix).startswith(starts):
                yield Entry(url.removeprefix(prefix), len(content), None, 0.0)

    def children(self) -> list[str]:
        return sorted({entry.key.partition("/")[0] for entry in self.walk()})

    def delete(self) -> None:
        self.objects.pop(self.url, None)
