"""Writes that hold only while an object is as expected, in the form that the storage takes."""

import threading
import uuid
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path
from typing import Any, Protocol

from marine_atlas.errors import PassingError
from marine_atlas.storage import local
from marine_atlas.storage.faults import ConditionFailedError, ConditionUnknownError
from marine_atlas.storage.services import Service

_MOST_TRIES = 4


class Place(Protocol):
    """What these writes need of a Location, whose own `create` is one of them."""

    @property
    def parent(self) -> Place: ...
    @property
    def bucket(self) -> tuple[str, str]: ...
    @property
    def service(self) -> Service: ...
    @property
    def is_local(self) -> bool: ...
    def __truediv__(self, key: str) -> Place: ...
    def read_if_present(self) -> bytes | None: ...
    def read_tagged(self) -> tuple[bytes | None, str | None]: ...
    def change(self, action: Callable[[Any, str], object]) -> None: ...
    def write(self, content: bytes) -> None: ...
    def create(self, content: bytes) -> bytes: ...
    def delete(self) -> None: ...


class _Form(Enum):
    """How a store takes a condition. Ceph is reported to want an ETag without its quotes."""

    USUAL = auto()
    UNQUOTED = auto()
    IGNORED = auto()
    REFUSED = auto()


_UNGUARDED = (_Form.IGNORED, _Form.REFUSED)
# What probes have found, for each bucket: its forms for a new object, and for replacing one.
_forms: dict[tuple[str, str], tuple[_Form, _Form]] = {}
_probing = threading.Lock()


def create(location: Place, content: bytes, *, durable: bool = True) -> bytes:
    """Write unless the object exists, and return what it holds afterwards."""
    return _write_over(location, None, content, durable) or b""


def swap(location: Place, expected: bytes | None, content: bytes) -> bool:
    """Write `content` only if the object still holds `expected`, or is still absent for None."""
    # By the content, since a retry can lose to its own first attempt, whose answer never arrived.
    held = (
        location.create(content) if expected is None else _write_over(location, expected, content)
    )
    return held == content


def _write_over(
    location: Place, expected: bytes | None, content: bytes, durable: bool = True
) -> bytes | None:
    """Returns what the object holds afterwards."""
    for _ in range(_MOST_TRIES):
        known, version = _forms.get(location.bucket), None
        form = known[expected is not None] if known else _Form.USUAL
        if not location.is_local and (expected is not None or form in _UNGUARDED):
            held, version = location.read_tagged()
            if held != expected:
                return held
        try:
            if location.is_local:
                location.change(lambda _, at: local.swap(Path(at), expected, content, durable))
            else:
                _write_if(location, content, version, form)
            return content
        except ConditionFailedError, FileNotFoundError:
            if (held := location.read_if_present()) != expected:
                return held
        # No rival explains the refusal, so the store may not take conditions in this form.
        with _probing:
            if _forms.get(location.bucket) is known:
                honours_conditions(location.parent)
    raise PassingError(f"The storage keeps refusing to write {location}. Run the command again.")


def _write_if(location: Place, content: bytes, version: str | None, form: _Form) -> None:
    if form is _Form.REFUSED:
        location.write(content)
        return
    tag = version and version.strip('"') if form is _Form.UNQUOTED else version
    location.change(lambda files, path: location.service.write_if(files, path, content, tag))


def honours_conditions(folder: Place) -> bool:
    """Whether a wrong condition fails and a right one passes. Later writes use what this finds."""
    if not folder.service.has_buckets:
        return folder.is_local
    probe = folder / f"probe-{uuid.uuid4().hex}"
    try:
        forms = _forms[folder.bucket] = _creating(probe), _replacing(probe)
    finally:
        probe.delete()
    return not set(forms) & set(_UNGUARDED)


def _creating(probe: Place) -> _Form:
    if not _passes(probe, None, _Form.USUAL):
        probe.write(b"probe")
        return _Form.REFUSED
    return _Form.IGNORED if _passes(probe, None, _Form.USUAL) else _Form.USUAL


def _replacing(probe: Place) -> _Form:
    # If another run has cleared the folder meanwhile, that says nothing of the store.
    for _ in range(_MOST_TRIES):
        version = probe.read_tagged()[1]
        for form in (_Form.USUAL, _Form.UNQUOTED) if version else ():
            if _passes(probe, version, form):
                return _Form.IGNORED if _passes(probe, version, form) else form
        if probe.read_if_present():
            break
        probe.write(b"probe")
    return _Form.REFUSED


def _passes(probe: Place, version: str | None, form: _Form) -> bool:
    content = uuid.uuid4().hex.encode()
    try:
        _write_if(probe, content, version, form)
    except ConditionUnknownError:
        return False
    except ConditionFailedError, FileNotFoundError:
        return probe.read_if_present() == content
    return True
