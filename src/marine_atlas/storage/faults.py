"""Tells passing storage faults from lasting ones, and retries the first kind."""

import errno
import random
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from marine_atlas.errors import InputError, MarineAtlasError, PassingError
from marine_atlas.storage.secrets import without_secrets

Result = TypeVar("Result")

ATTEMPTS = 6
FIRST_WAIT_SECONDS = 0.4

_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
_PASSING_CODES = {"RequestTimeout", "SlowDown", "ConditionalRequestConflict"}
# By name, so that reading a local file imports neither botocore nor aiohttp.
_PASSING_CLASSES = {
    "ClientConnectionError",
    "ClientPayloadError",
    "ConnectionError",
    "HTTPClientError",
    "IncompleteReadError",
    "ResponseParserError",
    "TimeoutError",
}
_CREDENTIAL_CLASSES = {"NoCredentialsError", "PartialCredentialsError", "ProfileNotFound"}


class ConditionFailedError(Exception):
    """Another writer got there before a conditional write."""


def with_retries(action: Callable[[], Result], shown: str, options: Mapping[str, Any]) -> Result:
    """Run `action`, backing off after passing faults. A missing object is FileNotFoundError."""
    attempt = 1
    while True:
        try:
            return action()
        except (MarineAtlasError, ConditionFailedError):
            raise
        except Exception as fault:
            cause = without_secrets(str(fault) or type(fault).__name__, options)
            if not _is_passing(fault):
                raise _lasting(fault, shown, cause) from None
            if attempt == ATTEMPTS:
                raise PassingError(
                    f"Storage at {shown} still failed after {ATTEMPTS} tries ({cause}). Check "
                    "the endpoint and the network, then run the same command again."
                ) from None
        time.sleep(FIRST_WAIT_SECONDS * 2 ** (attempt - 1) * random.uniform(0.7, 1.3))
        attempt += 1


def _chain(fault: BaseException | None) -> Iterator[BaseException]:
    while fault is not None:
        yield fault
        fault = fault.__cause__


def _classes(fault: Exception) -> set[str]:
    return {kind.__name__ for link in _chain(fault) for kind in type(link).__mro__}


def _answer(fault: Exception) -> tuple[int | None, str | None]:
    """The HTTP status and S3 error code behind a fault."""
    for link in _chain(fault):
        response = getattr(link, "response", None)
        if isinstance(response, dict):
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            return status, response.get("Error", {}).get("Code")
        if isinstance(status := getattr(link, "status", None), int):
            return status, None
    return None, None


def _is_passing(fault: Exception) -> bool:
    status, code = _answer(fault)
    if status is not None:
        return status in _PASSING_STATUSES or code in _PASSING_CODES
    classes = _classes(fault)
    return bool(classes & _PASSING_CLASSES) and "SSLError" not in classes


def _lasting(fault: Exception, shown: str, cause: str) -> Exception:
    status, code = _answer(fault)
    if status == 412 or code == "PreconditionFailed":
        return ConditionFailedError(shown)
    if code == "NoSuchBucket" or "Invalid bucket name" in cause:
        return InputError(f"The bucket of {shown} does not exist. Create it, or correct the name.")
    if status == 507 or getattr(fault, "errno", None) in {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}:
        return MarineAtlasError(
            f"There is no space left to write {shown}. Free some, then run the same command "
            "again: finished work is kept."
        )
    if status in {401, 403} or _classes(fault) & _CREDENTIAL_CLASSES:
        return InputError(
            f"Access to {shown} was refused ({cause}). Check AWS_ACCESS_KEY_ID, "
            "AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL, or the recipe's storage_options. "
            "A public bucket needs storage_options = { anon = true }."
        )
    if isinstance(fault, FileNotFoundError):
        return FileNotFoundError(errno.ENOENT, "Not found", shown)
    blocked = (PermissionError, NotADirectoryError, IsADirectoryError, FileExistsError)
    if isinstance(fault, blocked) or getattr(fault, "errno", None) == errno.EROFS:
        return InputError(f"Cannot use {shown} ({cause}). Check the path and its permissions.")
    if isinstance(fault, TypeError):
        return InputError(f"Cannot open {shown} ({cause}). Check the recipe's storage_options.")
    return MarineAtlasError(f"Storage at {shown} failed: {cause}")
