"""Tells passing storage faults from lasting ones, and retries the first kind."""

import errno
import random
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from marine_atlas.errors import InputError, MarineAtlasError, PassingError
from marine_atlas.storage.secrets import without_secrets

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
    "ServiceRequestError",
    "ServiceResponseError",
    "TimeoutError",
}
_CREDENTIAL_CLASSES = {
    "ClientAuthenticationError",
    "GoogleAuthError",
    "NoCredentialsError",
    "PartialCredentialsError",
    "ProfileNotFound",
}
_CONDITION_CODES = {"PreconditionFailed", "BlobAlreadyExists", "ConditionNotMet"}


class ConditionFailedError(Exception):
    """Another writer got there before a conditional write."""


class ConditionUnknownError(ConditionFailedError, MarineAtlasError):
    """The storage does not implement what a request asks for, which is most often a condition."""


class RefusedError(InputError):
    """Access is forbidden. Some servers also say so of an object that is not there."""


def with_retries[Result](
    action: Callable[[], Result], shown: str, options: Mapping[str, Any], access_mend: str
) -> Result:
    """Run `action`, backing off after passing faults. A missing object is FileNotFoundError."""
    attempt = 1
    while True:
        try:
            return action()
        except MarineAtlasError, ConditionFailedError:
            raise
        except Exception as fault:
            # Azure adds the whole reply, on further lines.
            said = str(fault).partition("\nRequestId")[0] or type(fault).__name__
            cause = " ".join(without_secrets(said, options).split())
            if not _is_passing(fault):
                raise _lasting(fault, shown, cause, access_mend) from None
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
    """The HTTP status and the service's error code behind a fault."""
    for link in _chain(fault):
        response = getattr(link, "response", None)
        if isinstance(response, dict):
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            return status, response.get("Error", {}).get("Code")
        for name in ("status", "status_code", "code"):
            if isinstance(status := getattr(link, name, None), int):
                code = getattr(link, "error_code", None)
                return status, getattr(code, "value", code)
        if str(link).startswith("Forbidden: "):
            return 403, None
    return None, None


def _is_passing(fault: Exception) -> bool:
    status, code = _answer(fault)
    if status is not None:
        return status in _PASSING_STATUSES or code in _PASSING_CODES
    classes = _classes(fault)
    return bool(classes & _PASSING_CLASSES) and "SSLError" not in classes


def is_unanswered(fault: Exception) -> bool:
    """Whether the request may yet take effect."""
    return _is_passing(fault) and _answer(fault)[0] in (None, 502, 504)


def no_bucket(shown: str) -> InputError:
    return InputError(f"The bucket of {shown} does not exist. Create it, or correct the name.")


def _moved(fault: Exception, shown: str) -> InputError:
    replies = (getattr(link, "response", None) for link in _chain(fault))
    reply: dict[str, Any] = next((own for own in replies if isinstance(own, dict)), {})
    region = reply.get("ResponseMetadata", {}).get("HTTPHeaders", {}).get("x-amz-bucket-region")
    return InputError(
        f"The bucket of {shown} is in {region or 'another region'}, which its endpoint does not "
        "serve. In storage_options, name that region's: "
        f'endpoint_url = "https://s3.{region or "REGION"}.amazonaws.com".'
    )


def _lasting(fault: Exception, shown: str, cause: str, access_mend: str) -> Exception:
    status, code = _answer(fault)
    # Google's client gives no status with this.
    is_taken = isinstance(fault, FileExistsError) and "://" in shown
    if status == 412 or code in _CONDITION_CODES or is_taken:
        return ConditionFailedError(shown)
    if status == 501 or code == "NotImplemented":
        return ConditionUnknownError(f"Storage at {shown} failed: {cause}")
    if status == 301:
        return _moved(fault, shown)
    if code in {"NoSuchBucket", "ContainerNotFound"} or "Invalid bucket name" in cause:
        return no_bucket(shown)
    if status == 507 or getattr(fault, "errno", None) in {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}:
        return MarineAtlasError(
            f"There is no space left to write {shown}. Free some, then run the same command "
            "again: finished work is kept."
        )
    if status in {401, 403} or _classes(fault) & _CREDENTIAL_CLASSES:
        kind = RefusedError if status == 403 else InputError
        return kind(f"Access to {shown} was refused ({cause}). {access_mend}")
    if isinstance(fault, FileNotFoundError) or status == 404:
        return FileNotFoundError(errno.ENOENT, "Not found", shown)
    blocked = (PermissionError, NotADirectoryError, IsADirectoryError, FileExistsError)
    if isinstance(fault, blocked) or getattr(fault, "errno", None) == errno.EROFS:
        return InputError(f"Cannot use {shown} ({cause}). Check the path and its permissions.")
    if isinstance(fault, TypeError):
        return InputError(f"Cannot open {shown} ({cause}). Check the recipe's storage_options.")
    return MarineAtlasError(f"Storage at {shown} failed: {cause}")
