"""One snapshot of an Icechunk repository, which no later commit changes."""

import os
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

from fsspec.asyn import get_loop, sync

from marine_atlas.errors import InputError, suggest
from marine_atlas.sources.files.views import View
from marine_atlas.storage.location import Entry, Location
from marine_atlas.storage.secrets import without_secrets
from marine_atlas.storage.services import S3, Azure, Google


def is_repository(names: Collection[str]) -> bool:
    return "snapshots" in names and ("refs" in names or "repo" in names)


@dataclass(frozen=True, repr=False)
class Snapshot(View):
    snapshot: str = field(kw_only=True)

    @classmethod
    def named(cls, place: Location, revision: str | None) -> Self:
        """`revision` is a branch, a tag or a snapshot's id."""
        try:
            import icechunk
        except ImportError:
            raise InputError(
                f"{place} is an Icechunk repository. Install the extra that reads it: "
                'pip install ".[icechunk]"'
            ) from None
        try:
            snapshot = _resolved(_repository(place), revision or "main")
        except icechunk.IcechunkError as fault:
            cause = without_secrets(str(fault), place.options).partition("context:")[0]
            raise InputError(f"Cannot open {place} ({' '.join(cause.split())[:300]}).") from None
        return cls(place.url, place.options, snapshot=snapshot)

    def read(self, start: int | None = None, stop: int | None = None) -> bytes:
        from zarr.abc.store import OffsetByteRequest, RangeByteRequest, SuffixByteRequest
        from zarr.core.buffer import default_buffer_prototype

        part: Any = None
        if stop is not None:
            part = RangeByteRequest(start or 0, stop)
        elif start:
            part = SuffixByteRequest(-start) if start < 0 else OffsetByteRequest(start)
        found = self._ask(lambda store: store.get(self.key, default_buffer_prototype(), part))
        if found is None:
            raise FileNotFoundError(str(self))
        return bytes(found.to_bytes())

    def entry(self) -> Entry | None:
        is_there = self._ask(lambda store: store.exists(self.key))
        return Entry(self.name, 0, self.snapshot, 0.0) if is_there else None

    def children(self) -> list[str]:
        return sorted(self._ask(lambda store: _all(store.list_dir(self.key))))

    def keys_below(self) -> list[str]:
        keys = self._ask(lambda store: _all(store.list_prefix(self.key)))
        return [key.removeprefix(f"{self.key}/") for key in keys]

    def _ask(self, question: Callable[[Any], Any]) -> Any:
        store = _store(self.origin, self.snapshot)

        async def answer() -> Any:
            return await question(store)

        return sync(get_loop(), answer)


async def _all(keys: AsyncIterator[str]) -> list[str]:
    return [key async for key in keys]


def _resolved(repository: Any, revision: str) -> str:
    from icechunk import IcechunkError

    if revision in (branches := repository.list_branches()):
        return str(repository.lookup_branch(revision))
    if revision in (tags := repository.list_tags()):
        return str(repository.lookup_tag(revision))
    with suppress(IcechunkError, ValueError):
        return str(repository.lookup_snapshot(revision).id)
    choices = suggest(revision, sorted(branches | tags))
    raise InputError(f"The revision '{revision}' is no branch, tag or snapshot there. {choices}")


@lru_cache(maxsize=8)
def _store(place: Location, snapshot: str) -> Any:
    return _repository(place).readonly_session(snapshot_id=snapshot).store


def _repository(place: Location) -> Any:
    import icechunk

    if "ICECHUNK_LOG" not in os.environ:
        icechunk.set_logs_filter("error")
    storage, keys = _storage(place)
    config = icechunk.Repository.fetch_config(storage)
    # Virtual chunks lie in other files. Only those in the repository's own bucket get its keys.
    public = {
        "s3": icechunk.s3_anonymous_credentials(),
        "gs": icechunk.gcs_credentials(anonymous=True),
    }
    allowed: dict[str, Any] = {}
    for prefix in (config and config.virtual_chunk_containers) or ():
        scheme = prefix.partition("://")[0].replace("gcs", "gs")
        if scheme in public:
            is_own = keys is not None and prefix.startswith(f"{place.bucket[0]}/")
            allowed[prefix] = keys if is_own else public[scheme]
        elif scheme in ("http", "https"):
            allowed[prefix] = icechunk.credentials.HttpAccess
        elif scheme == "file" and place.is_local:
            allowed[prefix] = icechunk.credentials.LocalFileSystemAccess
    access = icechunk.containers_credentials(allowed)
    return icechunk.Repository.open(storage, authorize_virtual_chunk_access=access)


def _storage(place: Location) -> tuple[Any, Any]:
    """Icechunk has clients of its own, so fsspec's options are put into its terms."""
    import icechunk

    if place.is_local:
        return icechunk.local_filesystem_storage(place.url), None
    options, (files, path) = place.options, place.call(lambda files, path: (files, path))
    bucket, _, prefix = path.partition("/")
    if isinstance(place.service, S3):
        client, stated = options.get("client_kwargs", {}), os.environ.get
        names = {"key": "access_key_id", "secret": "secret_access_key", "token": "session_token"}
        given = {new: own for old, new in names.items() if (own := options.get(old))}
        keys = {"anonymous": True} if options.get("anon") else given or {"from_env": True}
        endpoint = options.get("endpoint_url") or client.get("endpoint_url")
        endpoint = endpoint or stated("AWS_ENDPOINT_URL_S3") or stated("AWS_ENDPOINT_URL")
        region = client.get("region_name") or stated("AWS_REGION") or stated("AWS_DEFAULT_REGION")
        storage = icechunk.s3_storage(
            bucket=bucket,
            prefix=prefix,
            region=region or "us-east-1",
            endpoint_url=endpoint,
            allow_http=bool(endpoint),
            force_path_style=bool(endpoint),
            **keys,
        )
        return storage, icechunk.s3_credentials(**keys)
    if isinstance(place.service, Google):
        token, keys = options.get("token"), {"from_env": True}
        if token == "anon":
            keys = {"anonymous": True}
        elif isinstance(token, str) and os.path.isfile(token):
            keys = {"service_account_file": token}
        storage = icechunk.gcs_storage(bucket=bucket, prefix=prefix, **keys)
        return storage, icechunk.gcs_credentials(**keys)
    if isinstance(place.service, Azure):
        client = files.service_client
        endpoint, _, signature = client.url.partition("?")
        config = {"endpoint": endpoint.rstrip("/"), "allow_http": "true"}
        if key := getattr(client.credential, "account_key", None):
            keys = {"access_key": key}
        else:
            keys = {"sas_token": signature} if signature else {"from_env": True}
            config |= {"skip_signature": "true"} if files.anon and not signature else {}
        where = {"account": client.account_name, "container": bucket, "prefix": prefix}
        return icechunk.azure_storage(**where, config=config, **keys), None
    raise InputError(f"{place} is an Icechunk repository, which is read from a disk or a bucket.")
