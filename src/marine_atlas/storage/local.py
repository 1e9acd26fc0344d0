"""Gives a local disk the guarantees of object storage: a file appears whole or not at all."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

import locket

from marine_atlas.storage.faults import ConditionFailedError

PARTIAL_SUFFIX = ".partial"


def write(
    path: Path, content: bytes, *, only_if_absent: bool = False, durable: bool = True
) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        with partial.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        if only_if_absent:
            _link(partial, path)
        else:
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def copy(source: Path, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        shutil.copyfile(source, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _link(partial: Path, path: Path) -> None:
    try:
        os.link(partial, path)
    except OSError:
        # Either the file is there, or this file system has no hard links.
        if path.exists():
            raise ConditionFailedError(str(path)) from None
        partial.replace(path)


def swap(path: Path, expected: bytes, content: bytes) -> None:
    """Replace the file only if it still holds `expected`."""
    with locket.lock_file(str(path.with_name(f".{path.name}.lock"))):
        if path.read_bytes() != expected:
            raise ConditionFailedError(str(path))
        write(path, content)


def remove_empty_folders(root: Path) -> None:
    for folder, _, _ in os.walk(root, topdown=False):
        with suppress(OSError):
            os.rmdir(folder)
