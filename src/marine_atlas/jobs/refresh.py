"""A scheduled run of one region: ingest what is new, build, export, and prune."""

import hashlib
import json
import os
from dataclasses import replace
from functools import partial

from marine_atlas.atlas import builds
from marine_atlas.atlas.format import Manifest
from marine_atlas.engine.workers import Tasks, Workers
from marine_atlas.jobs.build import Perform, run_build
from marine_atlas.jobs.claims import builds_under_way
from marine_atlas.jobs.compute import workers_for
from marine_atlas.progress import Reporter
from marine_atlas.recipe.model import Recipe, Region
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.sources.files.listing import SourceFile, list_files
from marine_atlas.storage.lease import lease
from marine_atlas.storage.location import Location
from marine_atlas.storage.zarr_writing import CONSOLIDATED

_INGESTED = ".refreshed.json"


def refresh(
    recipe: Recipe,
    reporter: Reporter,
    *,
    force: bool = False,
    accept: bool = False,
    workers: Workers | None = None,
    perform: Perform = lambda name, stage: stage(),
) -> Manifest:
    """The lease lies in the atlas itself, so it holds between machines and between servers."""
    atlas = recipe.output_location
    workers = workers or workers_for(recipe.compute, reporter, recipe.folder)
    busy = f"Another refresh of {atlas} is under way, so this one is not run."
    with lease(atlas / "refresh.lease", busy, reporter.say, partial(builds.fence, atlas)) as held:
        recipe = recipe.writing_to(atlas := held.guarding(atlas))
        try:
            for store in recipe.specs:
                if files := getattr(recipe.refresh, store.kind):
                    tasks = Tasks(workers, reporter, store.kind)
                    perform(
                        f"ingest {store.kind}", partial(_ingest_new, recipe, files, store, tasks)
                    )
            latest = run_build(
                recipe, reporter, force=force, accept=accept, workers=workers, perform=perform
            )
        finally:
            workers.close()
            reporter.conclude()
        if recipe.refresh.keep:
            perform("prune", partial(prune, atlas, recipe.refresh.keep, reporter))
    return latest


def _key(file: SourceFile) -> str:
    """It tells files of one name apart, and does not store the folder that they are in."""
    return f"{file.location.name} {hashlib.sha256(os.fsencode(str(file))).hexdigest()[:12]}"


def _version(file: SourceFile) -> str | None:
    """None for a store, and for any file whose storage cannot say: those are always read."""
    parts = [own.entry and own.entry.version for own in (file, *file.companions)]
    return " ".join(map(str, parts)) if all(parts) else None


def _ingest_new(recipe: Recipe, spec: SourceSpec, store: SourceSpec, tasks: Tasks) -> None:
    hindcast = Location.of(store.source[0], store.storage_options, recipe.folder)
    hindcast = replace(hindcast, guards=recipe.output_location.guards)
    is_begun = (hindcast / CONSOLIDATED).entry() is not None
    try:
        seen = dict(json.loads((hindcast / _INGESTED).read())) if is_begun else {}
    except FileNotFoundError, ValueError, TypeError:
        seen = {}
    files = list_files(spec, recipe.folder)
    # The first release keyed them by path.
    known = [seen.get(_key(file), seen.get(str(file))) for file in files]
    new = [file for file, own in zip(files, known, strict=True) if not own or own != _version(file)]
    if not new:
        tasks.reporter.say(f"{spec.kind}: no new files")
        return
    # Only now, so that a refresh with nothing to do never loads the compiler.
    from marine_atlas.jobs.ingest import Ingest

    urls = dict.fromkeys(
        own.location.url
        for file in new
        for own in (file, *file.companions[: -1 if spec.grid else None])
    )
    only_new = spec.model_copy(update={"source": tuple(urls)})
    Ingest(only_new, hindcast, Region(bbox=recipe.bbox), tasks, recipe.folder).run()
    (hindcast / _INGESTED).write(
        json.dumps({_key(file): _version(file) for file in files}).encode()
    )


def prune(atlas: Location, keep: int, reporter: Reporter) -> None:
    for build in builds.prune(atlas, keep, builds_under_way(atlas)):
        reporter.say(f"Deleted build {build}")
