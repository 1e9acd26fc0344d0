"""Lets libraries that want a file object or a path read from object storage."""

import io
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import Any

from fsspec.caching import BlockCache

from marine_atlas.errors import PassingError
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.storage.location import Location

_BLOCK_BYTES = 2**20
_BLOCKS_KEPT = 32


class _RangedFile(io.RawIOBase):
    """Every request goes through the Location, and so gets its retries."""

    def __init__(self, file: SourceFile) -> None:
        self._size = file.entry.size if file.entry else 0
        self._location = file.location
        self._blocks = BlockCache(_BLOCK_BYTES, self._fetch, self._size, _BLOCKS_KEPT)
        self._position = 0

    def _fetch(self, start: int, stop: int) -> bytes:
        stop = min(stop, self._size)
        content = self._location.read(start, stop)
        if len(content) < stop - start:
            raise _changed(self._location)
        return content

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = (0, self._position, self._size)[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        start, stop = self._position, min(self._position + len(buffer), self._size)
        fetch = self._fetch if stop - start >= _BLOCK_BYTES else self._blocks._fetch
        content = fetch(start, stop)
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)


def seekable(file: SourceFile) -> Any:
    """A path for a local file; for a remote one, a file object that reads only what is asked."""
    if file.location.is_local:
        return file.location.url
    return str(local_copy(file)) if is_fetched_whole(file) else _RangedFile(file)


def is_fetched_whole(file: SourceFile) -> bool:
    """Whether a web server leaves no way to read the file in parts."""
    if not file.entry or not file.location.url.startswith("http"):
        return False
    return not file.entry.size or not _serves_ranges(file.location)


@lru_cache(maxsize=256)
def _serves_ranges(location: Location) -> bool:
    return location.serves_ranges()


def local_copy(file: SourceFile) -> Path:
    if file.location.is_local:
        return Path(file.location.url)
    return Path(_downloaded(file).name) / file.location.name


@lru_cache(maxsize=4)
def _downloaded(file: SourceFile) -> tempfile.TemporaryDirectory[str]:
    """The folder goes when it leaves the cache. The file's version is part of the key."""
    folder = tempfile.TemporaryDirectory(prefix="marine-atlas-")
    copy = Path(folder.name) / file.location.name
    file.location.download(copy)
    if file.entry and file.entry.size not in (0, copy.stat().st_size):
        raise _changed(file.location)
    return folder


def _changed(location: Location) -> PassingError:
    return PassingError(f"{location} changed, or was cut short, while it was read. Run again.")
