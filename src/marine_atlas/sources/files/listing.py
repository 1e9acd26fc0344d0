"""Turns a recipe's paths, folders and patterns into the files they name, without opening any."""

import re
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from marine_atlas.errors import InputError
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.sources.files.references import References, is_reference_file
from marine_atlas.sources.files.repository import Snapshot, is_repository
from marine_atlas.sources.files.stores import entry_or_refusal, zarr_at
from marine_atlas.sources.files.zarr_chunks import Steps
from marine_atlas.sources.files.zarr_metadata import Consolidated
from marine_atlas.storage.faults import RefusedError
from marine_atlas.storage.location import Entry, Location, concurrently

_MODEL_OUTPUT = re.compile(
    r".*\.(nc4?|cdf|h5|hdf5?|zarr|dfsu|slf|res|zip|gri?b[12]?(\.gz|\.bz2)?)", re.IGNORECASE
)
_TABLE = re.compile(
    r".*\.(csv|tsv|txt|dat|tab|tbl|xlsx|json|parquet|data_spec|sw(dir2?|r[12]))(\.gz)?",
    re.IGNORECASE,
)
# GESLA's files have no ending.
_BARE = re.compile(r"[^.]*-[^.]*")
# SCHISM writes each 3-D variable to a file of its own, and NDBC each directional coefficient.
_COMPANIONS = (
    (
        re.compile(r"out2d_(\d+\.nc)"),
        (r"horizontalVelX_\1", r"horizontalVelY_\1", r"zCoordinates_\1"),
    ),
    (re.compile(r"(\w{5})w(b?\d{4}\w*\.txt(?:\.gz)?)"), [rf"\1{letter}\2" for letter in "dijk"]),
    (re.compile(r"(.+)\.data_spec"), (r"\1.swdir", r"\1.swdir2", r"\1.swr1", r"\1.swr2")),
)


class Station(NamedTuple):
    """A place in a table. `name` adds to `given_name` where that one has several places."""

    name: str
    given_name: str
    x: float
    y: float
    first: np.datetime64
    last: np.datetime64


class Roster(NamedTuple):
    """The stations of all a source's tables, and where among them one table's own stand."""

    stations: tuple[Station, ...]
    cells: tuple[int, ...]


@dataclass(frozen=True)
class SourceFile:
    """A file, or a Zarr store when `entry` is None. `companions` lend it variables it lacks.

    `steps` are those of a store that lie in the period, where they are known.
    """

    location: Location
    entry: Entry | None
    companions: tuple[SourceFile, ...] = ()
    member: str | None = None
    consolidated: Consolidated | None = None
    roster: Roster | None = field(default=None, compare=False)
    steps: Steps | None = None

    def __str__(self) -> str:
        part = f"snapshot {self.snapshot}" if self.snapshot else self.member
        return f"{self.location} ({part})" if part else str(self.location)

    @property
    def snapshot(self) -> str | None:
        return self.location.snapshot if isinstance(self.location, Snapshot) else None


def list_files(spec: SourceSpec, folder: Path) -> list[SourceFile]:
    found: dict[str, SourceFile] = {}
    for source in spec.source:
        for file in _Search(spec, "source", spec.revision).files(source, folder):
            found[file.location.url] = file
    if spec.revision and not any(file.snapshot for file in found.values()):
        raise InputError("'revision' is for an Icechunk repository, and the source is not one.")
    files = _with_companions([found[url] for url in sorted(found)])
    if spec.grid is None:
        return files
    grid = one_file(spec.grid, spec, folder, "grid")
    return [replace(file, companions=(*file.companions, grid)) for file in files]


def one_file(path: str, spec: SourceSpec, folder: Path, key: str) -> SourceFile:
    files = _Search(spec, key).files(path, folder)
    if len(files) > 1:
        raise InputError(f"'{key}' matches {len(files)} files. Name one.")
    return files[0]


@dataclass(frozen=True)
class _Search:
    """For what the recipe's `key` names."""

    spec: SourceSpec
    key: str
    revision: str | None = None

    def files(self, path: Any, folder: Path) -> list[SourceFile]:
        options = {k: v for k, v in self.spec.storage_options.items() if k != "remote_options"}
        location, key = Location.of(path, options, folder), self.key
        answer = None if location.name.endswith(".zarr") else entry_or_refusal(location)
        if isinstance(answer, Entry):
            return [self._file(location, answer)]
        if store := zarr_at(location, self._for_files(location)):
            return [SourceFile(store, None)]
        is_pattern = bool(re.search(r"[*?\[]", str(location)))
        names = [] if is_pattern and location.is_web else location.children()
        if is_repository(names):
            return [SourceFile(Snapshot.named(location, self.revision), None)]
        if is_pattern and not names:
            if not (matches := self._visible(location.glob())):
                raise InputError(f"No file matches the {key} {location}. Correct the pattern.")
            return matches
        if not names and isinstance(answer, RefusedError):
            raise answer
        if not names:
            raise InputError(
                f"The {key} {location} does not exist, or is empty. Correct the path; in a "
                "recipe, a relative one starts at the recipe's folder."
            )
        for form in (_MODEL_OUTPUT, _TABLE, _BARE):
            children = [location / name for name in names if form.fullmatch(name)]
            entries = concurrently(Location.entry, children, 1 if location.is_local else 32)
            if files := self._visible(dict(zip(children, entries, strict=True))):
                return files
        raise InputError(
            f"The folder {location} is not a Zarr store and holds no data files. Name the files "
            f'with a pattern, such as {key} = "{location}/**/*.nc".'
        )

    def _visible(self, matches: dict[Location, Entry | None]) -> list[SourceFile]:
        """Leaves out plain folders, and what macOS and Excel drop beside a file."""
        found = (
            self._file(location, entry) if entry else self._store(location)
            for location, entry in matches.items()
            if not location.name.startswith((".", "~$"))
        )
        return [file for file in found if file]

    def _file(self, location: Location, entry: Entry) -> SourceFile:
        if is_reference_file(location, entry):
            return SourceFile(References.kept_at(location, entry, self._for_files(location)), None)
        return SourceFile(location, entry)

    def _store(self, location: Location) -> SourceFile | None:
        store = zarr_at(location, self._for_files(location))
        if not store and is_repository(location.children()):
            store = Snapshot.named(location, self.revision)
        return SourceFile(store, None) if store else None

    def _for_files(self, references: Location) -> dict[str, Any] | None:
        """The options for the files that references name. On a disk, these need none themselves."""
        options = self.spec.storage_options
        own: dict[str, Any] | None = options.get("remote_options")
        return options if own is None and references.is_local else own


def _with_companions(files: list[SourceFile]) -> list[SourceFile]:
    by_url = {file.location.url: file for file in files}
    for file, (leader, others) in product(files, _COMPANIONS):
        if match := leader.fullmatch(file.location.name):
            stem = file.location.url.removesuffix(match[0])
            urls = [stem + match.expand(other) for other in others]
            lenders = tuple(by_url.pop(url) for url in urls if url in by_url)
            by_url[file.location.url] = replace(file, companions=lenders)
    return list(by_url.values())
