"""What each kind of storage does in its own way: connecting, listing and conditional writes."""

import os
import re
from collections.abc import Mapping
from functools import cache
from typing import Any
from weakref import WeakValueDictionary

import fsspec
from fsspec.asyn import sync
from fsspec.implementations.local import LocalFileSystem, make_path_posix

Info = dict[str, Any]
# What a page of a listing holds, by key within the bucket, and the token for the next page.
Page = tuple[dict[str, Info], str | None]

# Leases count on these: see `lease.py`.
CONNECT_SECONDS, READ_SECONDS = 10, 30
MOST_CONNECTIONS = 64
_PAGE_KEYS = 1000

_DISK = LocalFileSystem()
_FOLDER = {"type": "directory"}
_connections: WeakValueDictionary[tuple[int, str, str], Any] = WeakValueDictionary()


class Service:
    """A local disk, or anything else that fsspec reaches."""

    extra: str | None = None
    has_buckets = False
    access_mend = "Check the recipe's storage_options."

    def connect(self, url: str, options: Mapping[str, Any]) -> tuple[Any, str]:
        """The filesystem, and the path within it."""
        # To have fsspec find this out costs more than most calls to a disk.
        if "://" not in url and not options:
            return _DISK, make_path_posix(url)
        files, path = fsspec.core.url_to_fs(url, **{"use_listings_cache": False, **options})
        return files, path

    def head(self, files: Any, path: str) -> Info:
        return dict(files.info(path))

    def read_tagged(self, files: Any, path: str) -> tuple[bytes, Info]:
        """The version is taken first, so a write that names it is refused after any change."""
        info = self.head(files, path)
        return bytes(files.cat_file(path)), info

    def page(self, files: Any, bucket: str, prefix: str, token: str | None) -> Page:
        raise NotImplementedError

    def write_if(self, files: Any, path: str, content: bytes, version: str | None) -> None:
        """Write only over this version of the object or, for None, where there is no object."""
        files.pipe_file(path, content, mode="create" if version is None else "overwrite")


class Web(Service):
    access_mend = (
        "Some servers say that of a file which is not there. Check the address, and any "
        "signature or password that it needs."
    )

    def head(self, files: Any, path: str) -> Info:
        """fsspec's own `info` takes every fault for an absent file."""
        info: Info = sync(files.loop, self._head, files, path)
        return info

    async def _head(self, files: Any, url: str) -> Info:
        session = await files.set_session()
        headers = {**files.kwargs.get("headers", {}), "Accept-Encoding": "identity"}
        # A signed address is good for one method only, and some servers know no HEAD.
        for method, more in (("HEAD", {}), ("GET", {"Range": "bytes=0-0"})):
            options = {**files.kwargs, "headers": headers | more}
            async with session.request(method, files.encode_url(url), **options) as reply:
                if reply.status == 404:
                    raise FileNotFoundError(url)
                size = reply.content_length
                if "Content-Encoding" in reply.headers:
                    size = None
                elif reply.status in (206, 416):
                    total = reply.headers.get("Content-Range", "").rpartition("/")[2]
                    size = int(total) if total.isdigit() else None
                if method == "HEAD" and not (reply.ok and size):
                    continue
                if reply.status != 416:
                    reply.raise_for_status()
                if reply.history and reply.url.path.endswith("/"):
                    break
                # What is made on demand is as new as the reply, so an earlier copy will not do.
                tag, stated = reply.headers.get("ETag"), reply.headers.get("Last-Modified")
                made = stated or ("" if tag else reply.headers.get("Date", ""))
                return {"type": "file", "size": size, "ETag": tag, "Last-Modified": made}
        return _FOLDER


class _Cloud(Service):
    """Each client's own retries are turned off, since they would multiply ours."""

    has_buckets = True

    def connect(self, url: str, options: Mapping[str, Any]) -> tuple[Any, str]:
        # fsspec keeps connections too, but finding one there costs more than a request does.
        key = (os.getpid(), *bucket_of(url, options))
        if (files := _connections.get(key)) is None:
            files = _connections[key] = self._open(url, {"use_listings_cache": False, **options})
        return files, files._strip_protocol(url)

    def head(self, files: Any, path: str) -> Info:
        """One request. fsspec's own `info` goes on to list, in case the path is a folder."""
        bucket, _, key = path.partition("/")
        return self._head(files, bucket, key) if key else _FOLDER

    def _open(self, url: str, options: dict[str, Any]) -> Any:
        raise NotImplementedError

    def _head(self, files: Any, bucket: str, key: str) -> Info:
        raise NotImplementedError


class S3(_Cloud):
    access_mend = (
        "Check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL, or the recipe's "
        "storage_options. A public bucket needs storage_options = { anon = true }."
    )

    def _open(self, url: str, options: dict[str, Any]) -> Any:
        config = {
            "connect_timeout": CONNECT_SECONDS,
            "read_timeout": READ_SECONDS,
            "max_pool_connections": MOST_CONNECTIONS,
            "retries": {"total_max_attempts": 1},
            **options.get("config_kwargs", {}),
        }
        # With more concurrency, s3fs asks for each object's size before it reads it.
        options = {"max_concurrency": 1, **options, "config_kwargs": config}
        files = fsspec.filesystem("s3", **options)
        files.retries = 1
        return files

    def _head(self, files: Any, bucket: str, key: str) -> Info:
        found = files.call_s3("head_object", Bucket=bucket, Key=key)
        if "directory" in found.get("ContentType", ""):
            return _FOLDER
        return {**found, "size": found.get("ContentLength"), "type": "file"}

    def read_tagged(self, files: Any, path: str) -> tuple[bytes, Info]:
        async def read() -> tuple[bytes, Info]:
            bucket, _, key = path.partition("/")
            reply = await files._call_s3("get_object", Bucket=bucket, Key=key)
            try:
                return await reply["Body"].read(), reply
            finally:
                reply["Body"].close()

        found: tuple[bytes, Info] = sync(files.loop, read)
        return found

    def page(self, files: Any, bucket: str, prefix: str, token: str | None) -> Page:
        more = {"ContinuationToken": token} if token else {}
        page = files.call_s3(
            "list_objects_v2", Bucket=bucket, Prefix=prefix, MaxKeys=_PAGE_KEYS, **more
        )
        found = {item["Key"]: {**item, "size": item["Size"]} for item in page.get("Contents", [])}
        return found, page["NextContinuationToken"] if page.get("IsTruncated") else None

    def write_if(self, files: Any, path: str, content: bytes, version: str | None) -> None:
        files.pipe_file(path, content, **{"IfMatch": version} if version else {"mode": "create"})


class Google(_Cloud):
    extra = "gcs"
    access_mend = (
        "Check GOOGLE_APPLICATION_CREDENTIALS, or the recipe's storage_options. A public bucket "
        'needs storage_options = { token = "anon" }.'
    )

    def _open(self, url: str, options: dict[str, Any]) -> Any:
        from aiohttp import ClientTimeout

        patience = ClientTimeout(sock_connect=CONNECT_SECONDS, sock_read=READ_SECONDS)
        return _google_files()(**{"requests_timeout": patience, **options})

    def _head(self, files: Any, bucket: str, key: str) -> Info:
        return self._info(files.call("GET", "b/{}/o/{}", bucket, key, json_out=True))

    def page(self, files: Any, bucket: str, prefix: str, token: str | None) -> Page:
        page = files.call("GET", "b/{}/o", bucket, prefix=prefix, pageToken=token, json_out=True)
        found = {item["name"]: self._info(item) for item in page.get("items", [])}
        return found, page.get("nextPageToken")

    def write_if(self, files: Any, path: str, content: bytes, version: str | None) -> None:
        bucket, _, key = path.partition("/")
        files.call(
            *("POST", files._location + "/upload/storage/v1/b/{}/o", bucket),
            headers={"Content-Type": "application/octet-stream"},
            data=content,
            uploadType="media",
            name=key,
            ifGenerationMatch=version or "0",
        )

    def _info(self, item: Info) -> Info:
        kept = {key: item[key] for key in ("size", "generation", "updated")}
        return {**kept, "type": "file"}


@cache
def _google_files() -> Any:
    # Otherwise gcsfs asks a metadata server what kind of machine this is, to tell Google.
    os.environ.setdefault("GCSFS_NO_TELEMETRY", "1")
    # The class at the top of the package would open gRPC channels too.
    from gcsfs.core import GCSFileSystem

    once = getattr(GCSFileSystem._request, "__wrapped__", GCSFileSystem._request)
    return type("GoogleFiles", (GCSFileSystem,), {"_request": once})


class Azure(_Cloud):
    extra = "azure"
    access_mend = (
        "Check AZURE_STORAGE_CONNECTION_STRING, or the recipe's storage_options. A public "
        'container needs storage_options = { account_name = "...", anon = true }.'
    )

    def _open(self, url: str, options: dict[str, Any]) -> Any:
        from adlfs import AzureBlobFileSystem

        patience = {"connection_timeout": CONNECT_SECONDS, "read_timeout": READ_SECONDS}
        account = AzureBlobFileSystem._get_kwargs_from_urls(url)
        files = AzureBlobFileSystem(**{**patience, **account, **options})
        files.service_client._config.retry_policy.total_retries = 0
        return files

    def _head(self, files: Any, bucket: str, key: str) -> Info:
        blob = files.service_client.get_blob_client(bucket, key)
        return self._info(sync(files.loop, lambda: blob.get_blob_properties(**self._waits(files))))

    def page(self, files: Any, bucket: str, prefix: str, token: str | None) -> Page:
        async def listed() -> Page:
            container = files.service_client.get_container_client(bucket)
            blobs = container.list_blobs(
                prefix, ["metadata"], results_per_page=_PAGE_KEYS, **self._waits(files)
            )
            pages = blobs.by_page(token)
            found = {blob.name: self._info(blob) async for blob in await anext(pages)}
            return found, pages.continuation_token or None

        page: Page = sync(files.loop, listed)
        return page

    def write_if(self, files: Any, path: str, content: bytes, version: str | None) -> None:
        from azure.core import MatchConditions

        unchanged = {"etag": version, "match_condition": MatchConditions.IfNotModified}
        files.pipe_file(path, content, **unchanged if version else {"mode": "create"})

    def _waits(self, files: Any) -> dict[str, Any]:
        return dict(files._timeout_kwargs)

    def _info(self, blob: Any) -> Info:
        # An account with a hierarchical namespace lists its folders as blobs.
        if {key.lower(): own for key, own in (blob.metadata or {}).items()}.get("hdi_isfolder"):
            return _FOLDER
        tag = '"{}"'.format(blob.etag.strip('"'))
        return {"type": "file", "size": blob.size, "ETag": tag, "mtime": blob.last_modified}


_ANY = Service()
_BY_SCHEME: dict[str, Service] = {
    **dict.fromkeys(("http", "https"), Web()),
    **dict.fromkeys(("s3", "s3a"), S3()),
    **dict.fromkeys(("gs", "gcs"), Google()),
    **dict.fromkeys(("az", "abfs", "abfss"), Azure()),
}
_SCHEME = re.compile(r"\w+(?=://)")


def bucket_of(url: str, options: Mapping[str, Any]) -> tuple[str, str]:
    return "/".join(url.split("/", 3)[:3]), repr(options)


def service_of(url: str) -> Service:
    scheme = _SCHEME.match(url)
    return _BY_SCHEME.get(scheme[0], _ANY) if scheme else _ANY
