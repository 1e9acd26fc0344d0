"""Opens a hindcast, and hands it to the engine as a reader."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from marine_atlas.arrays import Room
from marine_atlas.engine.inputs import Samples
from marine_atlas.engine.plan import Plan, likely_tiles, make_plan
from marine_atlas.engine.workers import Tasks
from marine_atlas.recipe.in_memory import InMemory
from marine_atlas.recipe.model import Region
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.recipe.values import Box
from marine_atlas.samples import Block
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.merge.chunking import chunking_of, chunks_for
from marine_atlas.sources.merge.finishing import Maps, finish
from marine_atlas.sources.merge.reader import Reader
from marine_atlas.sources.merge.scan import Scan
from marine_atlas.sources.merge.scanning import scan_file
from marine_atlas.sources.merge.source import Source, open_source, scan_here
from marine_atlas.sources.quality.fills_and_ranges import table_of
from marine_atlas.storage.ahead import Wanted
from marine_atlas.transposing import Table
from marine_atlas.windows import Span, Window

# Fewer files than this are looked at before any cluster is started.
_MANY_FILES = 24
# The marks that merging leaves. An ingested hindcast has a mask by the name of "quality".
_MARKS = "marks"


def opened(
    spec: SourceSpec, files: list[SourceFile], folder: Path, region: Region, tasks: Tasks
) -> Source:
    """Many files are looked at by the workers, unless the first shows that the job is small."""

    def scan(
        request: tuple[SourceSpec, Box | None], some: list[SourceFile]
    ) -> Iterable[list[Scan]]:
        if len(some) < _MANY_FILES:
            return scan_here(request, some)
        first = scan_file(request, some[0])
        values = sum(s.times.size * s.rows.size * s.columns.size * len(s.series) for s in first)
        able = tasks.for_tiles(likely_tiles(4 * values * len(some)))
        return (found for _, found in able.run("open files", scan_file, request, some))

    source = open_source(spec, files, folder, region.bbox, region.period, scan)
    tasks.reporter.say(
        f"{spec.kind}: {' and '.join(source.producers)}, {source.statics.grid.describe()}, "
        f"{source.describe_steps()}"
    )
    return source


@dataclass(frozen=True)
class SourceReader:
    """The series of each role, and the marks of quality control, on a grid of this `shape`."""

    reader: Reader
    shape: tuple[int, int]

    @cached_property
    def stays_here(self) -> bool:
        sources = self.reader.spec.source
        return not all(one.can_travel() for one in sources if isinstance(one, InMemory))

    @property
    def finisher(self) -> _Finisher:
        return _Finisher((*self.reader.roles, *self.reader.masks), self.reader.maps)

    def read(self, window: Window, span: Span, room: Room) -> Samples:
        return self.reader.read(window, span, room).arrays

    def read_to_stage(
        self, window: Window, span: Span, room: Room
    ) -> tuple[Samples, Mapping[str, str]]:
        block, codings = self.reader.read_unfinished(window, span, room)
        marks = {_MARKS: block.quality} if self.reader.repeated_times else {}
        return block.values | marks, codings

    def objects(self, window: Window, span: Span) -> Iterable[Wanted]:
        return chunks_for(self.reader, window, span)

    def is_blank(self, window: Window) -> bool:
        return self.reader.is_land(window)

    def plan(
        self,
        memory: int,
        result_bytes: int = 0,
        *,
        grain: tuple[int, int] = (1, 1),
        shared_bytes: int = 0,
        is_for_workers: bool = True,
    ) -> Plan:
        chunking, sample_bytes = chunking_of(self.reader, self.shape), self.reader.sample_bytes
        must_stage = is_for_workers and self.stays_here
        return make_plan(
            chunking, sample_bytes, result_bytes, memory, grain, shared_bytes, must_stage
        )


@dataclass(frozen=True)
class _Finisher:
    roles: tuple[str, ...]
    maps: Maps

    @property
    def blanks(self) -> Mapping[str, np.generic]:
        return {**dict.fromkeys(self.roles, np.float32(np.nan)), _MARKS: np.uint8(0)}

    def table(self, coding: str) -> Table:
        return table_of(coding)

    def __call__(self, window: Window, staged: Samples, infinite: Collection[str]) -> Samples:
        block = Block({role: staged[role] for role in self.roles}, staged[_MARKS])
        return finish(block, self.maps, window, infinite).arrays


def as_block(samples: Samples) -> Block:
    return Block({role: v for role, v in samples.items() if role != "quality"}, samples["quality"])
