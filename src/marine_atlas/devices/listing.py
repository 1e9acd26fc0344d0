"""Where the devices' files are, and a digest of them."""

import hashlib
from pathlib import Path

from marine_atlas.recipe.device import DeviceSpec
from marine_atlas.storage.location import Location


def location_of(spec: DeviceSpec, folder: Path) -> Location:
    return Location.of(getattr(spec, spec.table), spec.storage_options, folder)


def device_stamp(spec: DeviceSpec, folder: Path) -> str:
    """Of the content, so that saving a file again unchanged rebuilds nothing."""
    location = location_of(spec, folder)
    content = location.read() if location.entry() else b""
    return hashlib.sha256(content).hexdigest()[:32]
