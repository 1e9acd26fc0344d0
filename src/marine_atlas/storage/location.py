"""A path or URL, with the options that reach it."""

import os
import re
from calendar import timegm
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from email.utils import parsedate
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from marine_atlas.errors import InputError
from marine_atlas.storage import conditional, local
from marine_atlas.storage.faults import is_unanswered, no_bucket, with_retries
from marine_atlas.storage.ranges import read_range, serves_ranges
from marine_atlas.storage.secrets import without_secrets
from marine_atlas.storage.services import (
    MOST_CONNECTIONS,
    S3,
    Google,
    Page,
    Service,
    Web,
    bucket_of,
    service_of,
)


class Guard(Protocol):
    """What must allow each attempt to write or delete."""

    def check(self) -> None: ...

    def note_unanswered(self) -> None: ...


class Entry(NamedTuple):
    """One listed object. `version` changes whenever its content does; None means unknown."""

    key: str
    size: int
    version: str | None
    modified: float


@dataclass(frozen=True, repr=False)
class Location:
    """Writes are atomic, passing faults are retried, and `str` and `repr` show no secrets."""

    url: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    guards: tuple[Guard, ...] = field(default=(), compare=False, kw_only=True)

    @classmethod
    def of(
        cls,
        where: str | os.PathLike[str] | Location,
        options: Mapping[str, Any] | None = None,
        base: Path | None = None,
    ) -> Location:
        """A location that means the same in every process: relative paths start at `base`."""
        if isinstance(where, Location):
            return where
        text = os.fspath(where).strip().removeprefix("file://")
        if "://" in text:
            return cls(text.rstrip("/"), dict(options or {}))
        if "\\" in text and not ((base or Path()) / text).exists():
            text = text.replace("\\", "/")
        return cls(os.path.abspath((base or Path()) / os.path.expanduser(text)))

    def __str__(self) -> str:
        return without_secrets(self.url)

    __repr__ = __str__

    def __truediv__(self, key: str) -> Location:
        address, mark, query = self.url.partition("?") if self.is_web else (self.url, "", "")
        return replace(self, url=f"{address}/{key}{mark}{query}")

    @property
    def parent(self) -> Location:
        address, mark, query = self.url.partition("?") if self.is_web else (self.url, "", "")
        return replace(self, url=re.sub(r"[/\\][^/\\]*$", "", address) + mark + query)

    @property
    def name(self) -> str:
        return str(self).replace("\\", "/").rpartition("/")[2]

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def service(self) -> Service:
        return service_of(self.url)

    @property
    def bucket(self) -> tuple[str, str]:
        """What tells one bucket, and way to it, from another."""
        return bucket_of(self.url, self.options)

    @property
    def is_s3(self) -> bool:
        return isinstance(self.service, S3)

    @property
    def is_web(self) -> bool:
        return isinstance(self.service, Web)

    @property
    def can_list(self) -> bool:
        return not self.is_web

    @property
    def _width(self) -> int:
        return MOST_CONNECTIONS if self.service.has_buckets else 8

    def call[Result](self, action: Callable[[Any, str], Result]) -> Result:
        """Run `action(filesystem, path)` with retries."""
        return with_retries(
            lambda: action(*self._filesystem()), str(self), self.options, self.service.access_mend
        )

    def change(self, action: Callable[[Any, str], object], *, may_be_absent: bool = False) -> None:
        """As `call`, for whatever writes or deletes."""

        def guarded(files: Any, path: str) -> None:
            for guard in self.guards:
                guard.check()
            try:
                action(files, path)
            except Exception as fault:
                for guard in self.guards if is_unanswered(fault) else ():
                    guard.note_unanswered()
                raise

        try:
            self.call(guarded)
        except FileNotFoundError:
            # Google says no more than that of a bucket which is not there.
            if isinstance(self.service, Google) and not may_be_absent:
                raise no_bucket(str(self)) from None
            raise

    def _filesystem(self) -> tuple[Any, str]:
        try:
            return self.service.connect(self.url, self.options)
        except (ImportError, ValueError) as fault:
            cause = without_secrets(str(fault), self.options).rstrip(".!")
            mend = self.service.access_mend if self.service.extra else "Check how the URL begins."
            if isinstance(fault, ImportError) and self.service.extra:
                mend = f'Install the extra that reaches it: pip install ".[{self.service.extra}]"'
            raise InputError(f"Cannot open {self}: {cause}. {mend}") from None

    def read(self, start: int | None = None, stop: int | None = None) -> bytes:
        """The whole object, or `content[start:stop]`."""
        if start is None and stop is None:
            return bytes(self.call(lambda files, path: files.cat_file(path)))
        return self.call(lambda files, path: read_range(files, path, start or 0, stop, str(self)))

    def serves_ranges(self) -> bool:
        """If not, reading a part is still right, but costs all that comes before it."""
        return self.call(serves_ranges)

    def download(self, file: Path) -> None:
        self.call(lambda files, path: files.get_file(path, str(file)))

    def read_if_present(self, start: int | None = None, stop: int | None = None) -> bytes | None:
        try:
            return self.read(start, stop)
        except FileNotFoundError:
            return None

    def read_tagged(self) -> tuple[bytes | None, str | None]:
        """The content, and a version that a conditional write can name."""
        try:
            content, info = self.call(self.service.read_tagged)
        except FileNotFoundError:
            return None, None
        return content, _entry(self.name, info).version

    def write(self, content: bytes, *, durable: bool = True) -> None:
        """`durable` waits until a local disk would keep it through a power cut."""
        if self.is_local:
            self.change(lambda _, path: local.write(Path(path), content, durable=durable))
        else:
            self.change(lambda files, path: files.pipe_file(path, content))

    def upload(self, file: Path) -> None:
        """As `write`, for a local file that may be too large to hold."""
        if self.is_local:
            self.change(lambda _, path: local.copy(file, Path(path)))
        else:
            self.change(lambda files, path: files.put_file(str(file), path))

    def create(self, content: bytes, *, durable: bool = True) -> bytes:
        """Write unless the object exists, and return what it holds afterwards."""
        return conditional.create(self, content, durable=durable)

    def entry(self) -> Entry | None:
        """The object here, or None for a folder or nothing."""
        try:
            info = self.call(self.service.head)
        except FileNotFoundError:
            return None
        return _entry(self.name, info) if info["type"] != "directory" else None

    def entries(self, keys: Sequence[str]) -> list[Entry]:
        """Those of these objects that are below here, asked for one by one."""
        found = concurrently(lambda key: (self / key).entry(), keys, self._width)
        return [own._replace(key=key) for key, own in zip(keys, found, strict=True) if own]

    def walk(self, starts: tuple[str, ...] = ("",)) -> Iterator[Entry]:
        """Every object below here, keyed by relative path, without holding a huge listing.

        With `starts`, only those whose keys begin with one of them. None may begin another.
        """
        if self.is_local:
            for key, stat in local.walk(self.url, starts):
                yield _entry(key, {"size": stat.st_size, "mtime": stat.st_mtime})
        elif self.service.has_buckets:
            for start in starts:
                yield from self._walk_bucket(start)
        else:
            root, found = self.call(lambda files, path: (path, files.find(path, detail=True)))
            for path, info in found.items():
                if (key := path.removeprefix(root).lstrip("/")).startswith(starts):
                    yield _entry(key, info)

    def _walk_bucket(self, start: str) -> Iterator[Entry]:
        bucket, _, key = self.call(lambda _, path: path).partition("/")
        prefix, token = f"{key}/" if key else "", None

        def next_page(files: Any, _: str) -> Page:
            return self.service.page(files, bucket, prefix + start, token)

        while True:
            try:
                page, token = self.call(next_page)
            except FileNotFoundError:
                raise no_bucket(str(self)) from None
            for name, info in page.items():
                if not name.endswith("/") and info.get("type") != "directory":
                    yield _entry(name.removeprefix(prefix), info)
            if not token:
                return

    def children(self) -> list[str]:
        """The names directly below here."""
        try:
            paths = self.call(lambda files, path: files.ls(path, detail=False))
        except FileNotFoundError:
            return []
        return sorted({path.rstrip("/").rsplit("/", 1)[-1] for path in paths})

    def glob(self) -> dict[Location, Entry | None]:
        """What this pattern matches: objects with their entries, folders with None."""
        scheme = "" if self.is_local else self.url.split("://")[0] + "://"
        # Azure's account may stand beside the container, and is not in the paths.
        account = re.match(r"\w+://[^/@]*(@[^/]*)", self.url) if self.service.has_buckets else None
        try:
            found = self.call(lambda files, path: files.glob(path, detail=True))
        except FileNotFoundError:
            return {}
        matches = {}
        for path, info in sorted(found.items()):
            path = path.replace("/", f"{account[1]}/", 1) if account else path
            match = replace(self, url=path if "://" in path else scheme + path)
            matches[match] = None if info["type"] == "directory" else _entry(match.name, info)
        return matches

    def delete(self) -> None:
        with suppress(FileNotFoundError):
            self.change(lambda files, path: files.rm_file(path), may_be_absent=True)

    def delete_below(self, keys: Iterable[str] | None = None) -> None:
        """Delete these objects, by default all, and the folders that this leaves empty."""
        doomed = [entry.key for entry in self.walk()] if keys is None else keys
        concurrently(lambda key: (self / key).delete(), doomed, self._width)
        if self.is_local:
            local.remove_empty_folders(Path(self.url))


def concurrently[Item, Result](
    action: Callable[[Item], Result], items: Iterable[Item], most: int = 8
) -> list[Result]:
    """`action` for each item, `most` at a time, to hide the latency of object storage."""
    if len(items := list(items)) < 2 or most < 2:
        return list(map(action, items))
    pool = ThreadPoolExecutor(most)
    try:
        return list(pool.map(action, items))
    finally:
        pool.shutdown(cancel_futures=True)


def together(*actions: Callable[[], Any]) -> list[Any]:
    """The results of requests that need not wait for each other."""
    return concurrently(lambda action: action(), actions, MOST_CONNECTIONS)


def _entry(key: str, info: Mapping[str, Any]) -> Entry:
    if info.get("islink"):
        stat = os.stat(info["name"])
        info = {"size": stat.st_size, "mtime": stat.st_mtime}
    when = info.get("LastModified") or info.get("mtime") or info.get("last_modified")
    when = datetime.fromisoformat(info["updated"]) if "updated" in info else when
    modified = when.timestamp() if isinstance(when, datetime) else when
    version = info.get("generation") or info.get("ETag") or info.get("etag") or modified
    # A web server's date is too coarse for a version, but tells one download from the next.
    if stated := parsedate(info.get("Last-Modified", "")):
        modified = float(timegm(stated))
    return Entry(
        key,
        int(info.get("size") or 0),
        None if version is None else str(version),
        modified if isinstance(modified, float) else 0.0,
    )
