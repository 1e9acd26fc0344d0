"""Unfinished work, kept beside the atlas under the fingerprint of what is being made.

Every object is whole or absent, so what is there is done: that is all that resuming needs.
"""

import json
import re
import uuid
from dataclasses import dataclass
from typing import Self

from marine_atlas.atlas.format import BUILD_ID, MANIFEST, build_folder, new_build_id
from marine_atlas.engine.workers import Workers
from marine_atlas.errors import InputError, PassingError
from marine_atlas.samples import KINDS
from marine_atlas.storage.location import Location

_CLAIM = "claim.json"
_FINGERPRINT = re.compile(r"[0-9a-f]{32}")


class StartAgainError(PassingError):
    """The ground moved under a run. Going through the stages again will put it right."""


class ScratchLostError(StartAgainError):
    """A rival that finished first has cleared the scratch space, or an object in it is damaged."""


def read_scratch(location: Location, start: int | None = None, stop: int | None = None) -> bytes:
    content = location.read_if_present(start, stop)
    if content is None:
        raise ScratchLostError(f"{location} has gone")
    return content


def names_in(folder: Location) -> set[str]:
    return {entry.key for entry in folder.walk()}


@dataclass(frozen=True)
class Scratch:
    """Runs with one fingerprint share a folder and a build id, so they help each other.

    `opened` is when this run began, by the storage's own clock.
    """

    root: Location
    fingerprint: str
    build: str
    marker: Location
    opened: float

    @classmethod
    def open(cls, root: Location, fingerprint: str) -> Self:
        folder = root / fingerprint
        (folder / _CLAIM).create(json.dumps({"build": new_build_id()}).encode())
        build = claimed_build(folder)
        marker = folder / f"run-{uuid.uuid4().hex}"
        marker.write(b"running")
        entry = marker.entry()
        if build is None or entry is None:
            (folder / _CLAIM).delete()
            raise ScratchLostError(f"{folder} was cleared")
        return cls(root, fingerprint, build, marker, entry.modified)

    @property
    def folder(self) -> Location:
        return self.root / self.fingerprint

    def give_up_build(self, atlas: Location) -> None:
        """Keep the tiles, but assemble them anew under another id."""
        _delete_unfinished(atlas, self.build)
        if claimed_build(self.folder) == self.build:
            (self.folder / _CLAIM).delete()

    def abandoned(self) -> list[Location]:
        """The folders of other runs that have written nothing since this one began."""
        return [
            folder
            for folder in scratch_folders(self.root)
            if folder != self.folder and all(e.modified < self.opened for e in folder.walk())
        ]


def check_shared(marker: Location, workers: Workers) -> None:
    """Workers elsewhere would write a local path to their own disks, and say nothing."""
    if not all(seen for _, seen in workers.run(_sees, None, [marker])):
        read_scratch(marker)
        raise InputError(
            f"The Dask workers cannot see {marker}, which this process wrote. Use object storage "
            "or a shared disk, and give the workers the same AWS settings."
        )


def _sees(_: None, location: Location) -> bool:
    return location.entry() is not None


def scratch_root(output: Location) -> Location:
    return output / "scratch"


def scratch_folders(root: Location) -> list[Location]:
    """Only this tool's: anything else that someone keeps here is left alone."""
    folders = [root / name for name in root.children() if _FINGERPRINT.fullmatch(name)]
    return [folder for folder in folders if claimed_build(folder) or _is_remnant(folder)]


def _is_remnant(folder: Location) -> bool:
    """Tasks that were under way when a folder was cleared still write their results to it."""
    return all(name in KINDS or name.startswith("run-") for name in folder.children())


def claimed_build(folder: Location) -> str | None:
    found = BUILD_ID.search(((folder / _CLAIM).read_if_present() or b"").decode(errors="replace"))
    return found[0] if found else None


def clear(folder: Location, atlas: Location | None = None) -> None:
    """Delete a scratch folder, and the build in `atlas` that it began, if that is unfinished."""
    build = claimed_build(folder)
    # Markers go before the manifest is looked for, and a run writes its manifest before it looks
    # for its marker. So no run publishes a build that is being deleted.
    folder.delete_below(names_in(folder) - {_CLAIM})
    if atlas and build:
        _delete_unfinished(atlas, build)
    # The claim goes last, so that a folder half cleared is still known as ours.
    folder.delete_below([_CLAIM])


def _delete_unfinished(atlas: Location, build: str) -> None:
    folder = build_folder(atlas, build)
    if (folder / MANIFEST).entry() is None:
        for kind in KINDS:
            (folder / f"{kind}.zarr").delete_below()
        folder.delete_below([])
