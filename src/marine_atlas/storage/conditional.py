"""Compare-and-swap on one small object."""

import uuid
from pathlib import Path

from marine_atlas.storage import local
from marine_atlas.storage.faults import ConditionFailedError
from marine_atlas.storage.location import Location


def swap(location: Location, expected: bytes | None, content: bytes) -> bool:
    """Write `content` only if the object still holds `expected`, or is still absent for None."""
    try:
        if expected is None:
            return location.create(content) == content
        if location.is_local:
            location.call(lambda _, path: local.swap(Path(path), expected, content))
            return True
        # The tag is taken first: if the object changes after that, the write is refused.
        entry = location.entry()
        if entry is None or location.read() != expected:
            return False
        condition = {"IfMatch": entry.version} if location.is_s3 else {}
        location.call(lambda files, path: files.pipe_file(path, content, **condition))
    except (ConditionFailedError, FileNotFoundError):
        # A retry can lose to its own first attempt, whose answer never arrived.
        return location.read_if_present() == content
    return True


def honours_conditions(folder: Location) -> bool:
    """Whether the storage enforces conditional writes. Some S3 servers silently ignore them."""
    if not folder.is_s3:
        return folder.is_local
    probe = folder / f"probe-{uuid.uuid4().hex}"
    probe.write(b"first")
    try:
        if probe.create(b"second") != b"first":
            return False
        probe.call(lambda files, path: files.pipe_file(path, b"third", IfMatch=f'"{"0" * 32}"'))
    except ConditionFailedError:
        return True
    finally:
        probe.delete()
    return False
