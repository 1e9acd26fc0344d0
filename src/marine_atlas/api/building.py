"""The functions that build and ingest. The command line calls these too."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from marine_atlas.api.checks import address
from marine_atlas.compiling.ahead import start_compiling
from marine_atlas.errors import InputError, wrong_type
from marine_atlas.progress import Reporter
from marine_atlas.recipe.compute import Compute
from marine_atlas.recipe.in_memory import InMemory
from marine_atlas.recipe.loading import recipe_from, validated
from marine_atlas.recipe.model import Recipe, Region
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.samples import KINDS, Kind

Path = str | os.PathLike[str]

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from distributed import Client

    from marine_atlas.api.atlas import Atlas

    type _One = Path | xr.Dataset | xr.DataArray | pd.DataFrame | pd.Series
    type Data = _One | Sequence[_One]


def build(
    recipe: Path | Mapping[str, Any],
    *,
    force: bool = False,
    prefect: bool = False,
    accept: bool = False,
    client: "Client | None" = None,
) -> "Atlas":
    """Build and publish the atlas that a recipe describes, and return it opened.

    Nothing is done if the recipe, its sources and the code are unchanged. A lazy Dataset cannot
    show that, and so is always built again. Progress and findings go to standard error.

    Parameters
    ----------
    recipe
        The path of a TOML file, or a dict of the same keys. In a dict, a `source` may be a Dataset
        or a DataFrame, and relative paths start at the working folder. The workers themselves read
        a lazy Dataset, so it may be far larger than memory.
    force
        Build even if nothing has changed.
    prefect
        Run as a Prefect flow. This needs a recipe file.
    accept
        Publish a build that the gate would hold.
    client
        A Dask client to run on, in place of the recipe's cluster. It is left running. By default,
        a client that is running already serves if it can, unless [compute] names a cluster.

    Returns
    -------
    Atlas
        The build that the atlas points at afterwards.

    Examples
    --------
    >>> times = pd.date_range("2020", "2021", freq="3h", inclusive="left")
    >>> hindcast = xr.Dataset(
    ...     {"hs": ("time", np.full(times.size, 2.0), {"units": "m"})},
    ...     {"time": times, "lon": -9.9, "lat": 54.2},
    ... )
    >>> recipe = {"name": "Mayo", "output": "mayo", "wave": {"source": hindcast}}
    >>> float(marine_atlas.build(recipe).wave.hm0_mean.max())
    2.0
    """
    loaded = recipe_from(recipe)
    # Before the slow imports, so that the two overlap.
    start_compiling([spec.kind for spec in loaded.specs])

    from marine_atlas.api.atlas import Atlas
    from marine_atlas.atlas.format import published_manifest

    if not prefect:
        from marine_atlas.jobs.build import run_build

        build_id = run_build(loaded, Reporter(), force=force, accept=accept, client=client).build
    elif isinstance(recipe, Mapping) or client is not None:
        raise InputError(
            "Prefect stores what a flow is given, so prefect=True takes the path of a recipe, and "
            "no client. Name the cluster under [compute]."
        )
    else:
        from marine_atlas.orchestration.launch import run_flow

        build_id = run_flow(os.path.abspath(os.path.expanduser(recipe)), force, accept)
    output = loaded.output_location
    return Atlas(output, published_manifest(output, build_id), held_data(loaded))


def ingest(
    source: "Data",
    output: Path,
    *,
    kind: Kind | None = None,
    bbox: Sequence[float] | None = None,
    period: str | Sequence[str] | None = None,
    options: Mapping[str, Any] | None = None,
    compute: Mapping[str, Any] | None = None,
    storage_options: Mapping[str, Any] | None = None,
    client: "Client | None" = None,
) -> None:
    """Write a hindcast as one series-chunked Zarr store, or add later times to such a store.

    Progress and findings go to standard error.

    Parameters
    ----------
    source
        Producers' files, as paths, folders or patterns; or a Dataset or a DataFrame.
    output
        The store's path or URL.
    kind
        "wave" or "tide". It is needed only where the source holds both.
    bbox
        West, south, east and north, in degrees.
    period
        The first and last year, month or day, both included.
    options
        The keys of a recipe's [wave] or [tide].
    compute
        The keys of a recipe's [compute].
    storage_options
        For the output, as fsspec takes them.
    client
        A Dask client to run on, as for `build`.

    Returns
    -------
    None
        Name `output` as the `source` of a recipe.

    Examples
    --------
    >>> times = pd.date_range("2020-01-01", periods=8, freq="3h", tz="UTC")
    >>> buoy = pd.DataFrame({"Hm0 (cm)": 150.0}, index=times)
    >>> marine_atlas.ingest(buoy, "buoy.zarr", options={"location": (-9.9, 54.2)})
    >>> float(xr.open_dataset("buoy.zarr", engine="zarr").hm0.max())
    1.5
    """
    region = validated(Region, {"bbox": bbox, "period": period}, "The options")
    cluster = validated(Compute, compute or {}, "The options")
    location = address(output, "output", storage_options)

    from marine_atlas.engine.workers import Tasks
    from marine_atlas.jobs.compute import workers_for
    from marine_atlas.jobs.ingest import Ingest

    spec, *others = source_specs(source, kind, options or {})
    if others:
        raise InputError(
            "The source holds both waves and tides. Choose one with kind: wave or tide."
        )
    reporter = Reporter()
    workers = workers_for(cluster, reporter, client=client, places=[location, *spec.source])
    try:
        Ingest(spec, location, region, Tasks(workers, reporter, spec.kind)).run()
    finally:
        workers.close()
        reporter.conclude()


def source_specs(source: Any, kind: Kind | None, keys: Mapping[str, Any]) -> list[SourceSpec]:
    from marine_atlas.sources.merge.wave_or_tide import specs_for

    if kind not in (None, *KINDS):
        raise InputError(f'kind is "wave" or "tide", and not {kind!r}.')
    if not isinstance(keys, Mapping):
        raise wrong_type("options", keys, "a dict")
    return specs_for({**keys, "source": source}, kind)


def held_data(recipe: Recipe) -> dict[Kind, tuple[Any, ...]]:
    """The sources that no manifest can lead back to."""
    specs = (s for s in recipe.specs if any(isinstance(one, InMemory) for one in s.source))
    return {spec.kind: spec.source for spec in specs}
