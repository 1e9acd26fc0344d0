"""An ingest: producers' files become one series-chunked hindcast, or are added to its end."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from marine_atlas.arrays import Array, Integers, Times
from marine_atlas.engine.inputs import Samples
from marine_atlas.engine.plan import rectangles_of
from marine_atlas.engine.tiles import TiledRun
from marine_atlas.engine.workers import Tasks
from marine_atlas.errors import InputError, MarineAtlasError, PassingError
from marine_atlas.findings.concerns.building import (
    LAYERS_NOT_INGESTED,
    REVISED_SAMPLES,
    UNGUARDED_STORAGE,
    VARIABLE_NOT_INGESTED,
)
from marine_atlas.findings.concerns.sources import VARIABLE_GAPS
from marine_atlas.findings.model import Finding
from marine_atlas.jobs import hindcast_store as store
from marine_atlas.jobs.source_reader import SourceReader, as_block, opened
from marine_atlas.jobs.summary import UnfitError, check_plausible, quality_findings
from marine_atlas.jobs.watching import Watch
from marine_atlas.progress import counted
from marine_atlas.recipe.model import Region
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.samples import COMPANIONS, Block, Quality, has_marks
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.merge.reader import conflicts
from marine_atlas.sources.merge.roles_to_read import roles_to_keep
from marine_atlas.sources.merge.source import Source, open_source
from marine_atlas.sources.roles import ROLES
from marine_atlas.storage.conditional import honours_conditions
from marine_atlas.storage.lease import lease
from marine_atlas.storage.location import Location, concurrently
from marine_atlas.storage.zarr_writing import ArraySpec
from marine_atlas.windows import Window


@dataclass(frozen=True)
class Ingest:
    spec: SourceSpec
    output: Location
    region: Region
    tasks: Tasks
    folder: Path = field(default_factory=Path.cwd)

    def run(self) -> None:
        # A new store takes the wind, and one that exists goes on with what it has.
        held_roles = own[0].roles if (own := store.read_existing(self.output)) else ("wind",)
        spec = self.spec.also_reading(*(COMPANIONS[r] for r in held_roles if r in COMPANIONS))
        watch = Watch([spec], self.folder, self.region.period, self.tasks)
        (files,), before = watch.look()
        if any(f"{file.location.url}/".startswith(f"{self.output.url}/") for file in files):
            raise InputError(f"The output {self.output} is among the sources. Choose another.")
        source = opened(spec, files, self.folder, self.region, self.tasks)
        if source.constituents:
            raise InputError(
                "Constituents hold no series to ingest. Build from the files themselves."
            )
        if source.statics.has_layers:
            self._warn(LAYERS_NOT_INGESTED())
        scratch = self.output / store.SCRATCH
        busy = f"Another ingest is writing to {self.output}. Run this one when it has finished."

        with lease(scratch / "lease", busy, self.tasks.reporter.say) as held:
            ingest = replace(self, output=held.guarding(self.output))
            guarded = ingest.output / store.SCRATCH

            def before_commit() -> None:
                if watch.look([files])[1] != before:
                    raise PassingError("A source changed while it was read. Run this again.")

            # It stays until the commit, and marks a half-written store as ours.
            (guarded / "started").write(b"ingest")
            if not honours_conditions(guarded):
                self._warn(UNGUARDED_STORAGE())
            ingest._add(source, guarded, before_commit)
            guarded.delete_below(e.key for e in list(scratch.walk()) if e.key != "lease")
        scratch.delete_below([".lease.lock"])

    def _add(self, source: Source, scratch: Location, before_commit: Callable[[], None]) -> None:
        kind, roles = self.spec.kind, roles_to_keep(source)
        existing = store.read_existing(self.output)
        shape, attrs = existing or (store.shape_for(source, roles), {})
        if existing:
            held = self._held(source, shape, roles)
            times, positions = self._appended(held.times, source.times)
        else:
            held, times, positions = source, source.times, np.arange(source.times.size)
        reader = source.reader(tuple(role for role in roles if role in shape.roles))
        self._warn(*source.findings(reader))
        variables = {role: source.variable(role) for role in reader.roles}
        if blank := tuple(role for role in shape.roles if role not in roles):
            self._warn(VARIABLE_GAPS(f"These files lack {', '.join(blank)}, which is left blank."))
            reader = replace(reader, roles=(*reader.roles, *blank))
        held_steps, grid = held.times.size if existing else 0, source.statics.grid
        arrays = store.series_arrays(shape, grid, times.size)
        writer = ChunkWriter(self.output, shape, arrays, positions, held_steps)
        counts = self._write(SourceReader(reader, grid.shape), writer, scratch)
        try:
            check_plausible(counts["impossible"], counts["valid"], kind, variables)
        except UnfitError:
            if not existing:
                self.output.delete_below(
                    [e.key for e in self.output.walk() if e.key.split("/")[0] in arrays]
                )
            raise
        self._warn(*quality_findings(counts))
        if differing := counts["differing"]:
            said = f"{counted(differing, 'sample')} differ from those that {self.output} has"
            self._warn(REVISED_SAMPLES(f"{said} for the same times, which are kept."))
        if times.size == held_steps:
            self.tasks.reporter.say(f"Nothing to add: {self.output} has all these times already")
            return
        before_commit()
        store.commit(self.output, shape, held, times, store.attributes_after(source, shape, attrs))
        self.tasks.reporter.say(
            f"Added {counted(times.size - held_steps, 'step')} to {self.output}, which now runs "
            f"from {times[0]} to {times[-1]}"
        )

    def _held(self, source: Source, shape: store.Shape, roles: tuple[str, ...]) -> Source:
        """The hindcast as it stands, once the new files are known to fit it."""
        anew = "Ingest them into a new store."
        if shape.kind != self.spec.kind:
            raise InputError(
                f"{self.output} holds {', '.join(shape.roles)}, and these files hold "
                f"{', '.join(roles)}. {anew}"
            )
        spec = type(self.spec)(source=(self.output.url,), storage_options=dict(self.output.options))
        held = open_source(spec, [SourceFile(self.output, None)], self.folder, keep_strays=True)
        old, new = held.statics.grid, source.statics.grid
        if not old.outline().matches(new.outline()) or (old.crs is None) != (new.crs is None):
            raise InputError(
                f"{self.output} is on another grid ({old.describe()}) than these files "
                f"({new.describe()}). Give the same --bbox and --crs as before, or: {anew}"
            )
        if lacking := [role for role in shape.roles if role not in (*roles, *COMPANIONS)]:
            raise InputError(
                f"{self.output} holds {', '.join(lacking)}, which these files lack. Add the files "
                f"that hold it, or: {anew}"
            )
        if extra := [role for role in roles if role not in shape.roles]:
            said = f"{self.output} has no {', '.join(extra)}, so that is left out."
            self._warn(VARIABLE_NOT_INGESTED(said))
        return held

    def _appended(self, held: Times, offered: Times) -> tuple[Times, Integers]:
        earlier = np.setdiff1d(offered[offered < held[-1]], held)
        if earlier.size:
            raise InputError(
                f"These files hold {counted(earlier.size, 'time')} from {earlier[0]} that "
                f"{self.output} lacks, but it only grows at its end, {held[-1]}. To join them, "
                f"give both as sources: marine-atlas ingest {self.output} FILES -o NEW"
            )
        times = np.union1d(held, offered)
        return times, np.searchsorted(times, offered)

    def _write(self, reader: SourceReader, writer: ChunkWriter, scratch: Location) -> Counter[str]:
        plan = reader.plan(self.tasks.workers.task_memory(), grain=writer.shape.grain)
        tasks = self.tasks.for_tiles(len(plan.tiles))
        tasks.workers.must_see(scratch / "started")
        # What a run that did not finish had staged may be of other files.
        scratch.delete_below(e.key for e in list(scratch.walk()) if "/" in e.key)
        run = TiledRun(reader, plan, scratch, tasks)
        run.stage()
        return sum(run.map("write", writer), Counter())

    def _warn(self, *findings: Finding) -> None:
        for finding in findings:
            self.tasks.reporter.warn(finding, self.spec.kind)


@dataclass(frozen=True)
class ChunkWriter:
    """The source's steps go to `positions`. Those before `held` are in the hindcast already."""

    output: Location
    shape: store.Shape
    arrays: dict[str, ArraySpec]
    positions: Integers
    held: int

    def __call__(self, tile: Window, samples: Samples) -> Counter[str]:
        """Returns counts of samples: valid, of each quality mark, and differing from those held."""
        counts: Counter[str] = Counter()
        for part in rectangles_of(tile.shape, self.shape.grain).windows():
            own = {name: series[part.slices] for name, series in samples.items()}
            corner = (tile.rows.start + part.rows.start, tile.columns.start + part.columns.start)
            counts += _counts(as_block(own))
            counts["differing"] += max(concurrently(partial(self._write, corner), own.items()))
        return counts

    def _write(self, corner: tuple[int, int], named: tuple[str, Array]) -> int:
        spec, chunks = self.arrays[named[0]], np.unique(self.positions // self.shape.chunk_steps)
        return sum(self._write_chunk(spec, named[1], chunk, corner) for chunk in chunks.tolist())

    def _write_chunk(
        self, spec: ArraySpec, series: Array, chunk: int, corner: tuple[int, int]
    ) -> int:
        """Samples already held are kept as they are: a reader of the old length sees no change."""
        length, positions = self.shape.chunk_steps, self.positions
        start = chunk * length
        location = self.output / spec.chunk_key((start, *corner[1 - len(spec.dims) :]))
        values = np.full((length, *self.shape.grain), spec.fill or 0, spec.dtype)
        if (kept := self.held - start) > 0:
            if (content := location.read_if_present()) is None:
                raise MarineAtlasError(
                    f"{location} is missing. Ingest the source into a new store."
                )
            # Whatever lies past the committed length was left by a run that did not finish.
            values[:kept] = spec.decode(content).reshape(values.shape)[:kept]
        own = values[:, : series.shape[0], : series.shape[1]]
        steps = np.flatnonzero(positions // length == chunk)
        old, new = steps[positions[steps] < self.held], steps[positions[steps] >= self.held]
        own[positions[new] - start] = np.moveaxis(series[..., new], -1, 0)
        if new.size:
            location.write(spec.encode(values.reshape(spec.chunks)))
        if spec.name == "quality":
            return 0
        held, offered = own[positions[old] - start], np.moveaxis(series[..., old], -1, 0)
        differs = conflicts(held, offered, ROLES[self.shape.kind][spec.name])
        return int((differs | (np.isnan(held) > np.isnan(offered))).sum())


def _counts(block: Block) -> Counter[str]:
    counts = Counter(valid=int(np.isfinite(next(iter(block.values.values()))).sum()))
    for flag in Quality if has_marks(block.quality) else ():
        counts[str(flag.name).lower()] = int(np.count_nonzero(block.quality & np.uint8(flag)))
    return counts
