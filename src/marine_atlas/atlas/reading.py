"""Opens a published atlas."""

import shutil
import tempfile
import weakref
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from marine_atlas.atlas.cells import Cells
from marine_atlas.atlas.findings import as_frame, findings_of, marked, record_dates, sea_cells
from marine_atlas.atlas.format import Manifest, build_folder
from marine_atlas.atlas.locating import Locator
from marine_atlas.atlas.years import with_years
from marine_atlas.errors import InputError, MarineAtlasError, suggest
from marine_atlas.samples import KINDS, Kind
from marine_atlas.storage.integrity import fault_in, is_remote, width
from marine_atlas.storage.location import Location, concurrently
from marine_atlas.storage.zarr_store import ReadOnlyStore

_KEPT_ENCODING = ("dtype", "_FillValue", "coordinates", "preferred_chunks")


class StoredAtlas:
    """One build of an atlas. It goes on reading that build when a newer one is published."""

    def __init__(
        self, location: Location, manifest: Manifest, held: Mapping[Kind, Any] | None = None
    ) -> None:
        """`held` has the sources that were data in memory, which a manifest cannot lead back to."""
        self._location, self._manifest, self._held = location, manifest, dict(held or {})
        self._locators: dict[Kind, Locator] = {}

    @property
    def name(self) -> str:
        return self._manifest.name

    @property
    def url(self) -> str:
        return str(self._location)

    @property
    def build(self) -> str:
        return self._manifest.build

    @property
    def manifest(self) -> dict[str, Any]:
        """How the build was made: its recipe, sources, versions, summary and warnings."""
        return self._manifest.model_dump(mode="json", exclude={"objects"})

    @property
    def findings(self) -> pd.DataFrame:
        """What to know before using the atlas, worst first: a row for each finding.

        The columns are `code`, `level`, `store`, `message`, `mend` and `cells`.
        """
        return as_frame(findings_of(self._manifest))

    @cached_property
    def wave(self) -> xr.Dataset | None:
        """The wave layers, read lazily; None if the recipe had no [wave]."""
        return self._open("wave")

    @cached_property
    def tide(self) -> xr.Dataset | None:
        """The tidal layers, read lazily; None if the recipe had no [tide]."""
        return self._open("tide")

    @cached_property
    def _stores(self) -> dict[Kind, Cells]:
        return {kind: Cells(own) for kind in KINDS if (own := getattr(self, kind)) is not None}

    def _locator(self, kind: Kind) -> Locator:
        if kind not in self._locators:
            self._locators[kind] = Locator(self._stores[kind])
        return self._locators[kind]

    def _kind(self, asked: str | None) -> Kind:
        """The store that was asked for, or the only one."""
        held = [kind for kind in self._stores if asked in (None, kind)]
        if not held:
            raise InputError(f"The atlas has no '{asked}' layers. {suggest('', self._stores)}")
        if len(held) > 1:
            raise InputError("The atlas holds waves and tides. Choose one with kind: wave or tide.")
        return held[0]

    def _check_is_a_resource(self) -> None:
        if "compare" in self._manifest.recipe:
            raise InputError(f"{self.url} is a comparison. Give one of the two atlases themselves.")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._location, self._manifest, self._held)

    def __repr__(self) -> str:
        synthetic = ", synthetic" if self._manifest.synthetic else ""
        holds = " and ".join(self._manifest.sources)
        return f"<Atlas {self.name!r} ({holds}{synthetic}), build {self.build}, at {self.url}>"

    def _objects(self, kind: Kind) -> _CheckedStore:
        return _CheckedStore(build_folder(self._location, self.build), kind, self._manifest)

    def _open(self, kind: Kind) -> xr.Dataset | None:
        if kind not in self._manifest.sources:
            return None
        dataset = xr.open_dataset(
            self._objects(kind),
            engine=xr.backends.ZarrBackendEntrypoint,
            zarr_format=2,
            consolidated=True,
            decode_times=False,
            decode_timedelta=False,
            create_default_indexes=False,
        )
        # xarray would fetch the axes one after another.
        axes = {dim: dataset.variables[dim] for dim in dataset.dims if dim in dataset.variables}
        concurrently(xr.Variable.load, list(axes.values()), width(self._location))
        dataset = dataset.assign_coords(axes)
        grid = [name for name in map(str, dataset.data_vars) if name.startswith(("crs", "mesh"))]
        for variable in dataset.variables.values():
            # It is there for GDAL, and a nested attribute would stop `to_netcdf`.
            variable.attrs.pop("_CRS", None)
            # How Zarr 2 held it would stop `to_zarr`.
            variable.encoding = {k: v for k, v in variable.encoding.items() if k in _KEPT_ENCODING}
        dataset = dataset.set_coords(grid).assign_attrs(record_dates(self._manifest.sources[kind]))
        dataset = with_years(dataset)
        return marked(dataset, findings_of(self._manifest, kind), sea_cells(self._manifest, kind))


class LocalCopy(StoredAtlas):
    """For a job that reads whole layers, some of them often. Each process has a copy of its own."""

    def __init__(
        self, location: Location, manifest: Manifest, held: Mapping[Kind, Any] | None = None
    ) -> None:
        super().__init__(location, manifest, held)
        self._scratch = tempfile.mkdtemp(prefix="marine-atlas-")
        weakref.finalize(self, shutil.rmtree, self._scratch, ignore_errors=True)
        self._copies = {kind: self._copy(kind) for kind in KINDS}

    def _copy(self, kind: Kind) -> _CheckedStore:
        store = super()._objects(kind)
        store.copies = Location.of(self._scratch) / kind if is_remote(self._location) else None
        return store

    def _objects(self, kind: Kind) -> _CheckedStore:
        return self._copies[kind]

    def bring(self, kind: Kind, layers: Collection[str]) -> None:
        """Fetches these layers to this machine's disk, side by side."""
        store, wanted = self._copies[kind], set(layers)
        if store.copies:
            parts = (key.split("/") for key in self._manifest.objects)
            keys = [
                "/".join(own[1:])
                for own in parts
                if own[0] == f"{kind}.zarr" and own[1] in wanted and own[-1][0] != "."
            ]
            keys = sorted(set(keys) - {entry.key for entry in store.copies.walk()})
            concurrently(lambda key: store.fetch(key, 0, 0), keys, width(self._location))


class _CheckedStore(ReadOnlyStore):
    """Zarr would read a lost chunk as land. The manifest knows better."""

    def __init__(self, folder: Location, kind: Kind, manifest: Manifest) -> None:
        super().__init__(folder / f"{kind}.zarr")
        self._prefix, self._objects = f"{kind}.zarr/", manifest.objects
        self.copies: Location | None = None

    def fetch(self, key: str, start: int | None, stop: int | None) -> bytes | None:
        expected = self._objects.get(self._prefix + key)
        if expected is None:
            return None
        if self.copies and (content := (self.copies / key).read_if_present()) is not None:
            return content[start:stop]
        content = super().fetch(key, None, None)
        if content is None or (fault := fault_in(content, expected)):
            raise MarineAtlasError(
                f"{self.location / key} is {'missing' if content is None else fault}. If the "
                "build was pruned, open the atlas again; otherwise run `marine-atlas verify`."
            )
        if self.copies:
            (self.copies / key).write(content, durable=False)
        return content[start:stop]
