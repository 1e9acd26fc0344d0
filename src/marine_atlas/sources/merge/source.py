"""Many files, in any order and split in any way, as one source."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from marine_atlas.arrays import Integers, Times, distinct
from marine_atlas.errors import InputError, some_of
from marine_atlas.findings.concerns import sources as concerns
from marine_atlas.findings.concerns.companions import NOT_READ_BESIDE
from marine_atlas.findings.model import Finding
from marine_atlas.grid.cropping import Box
from marine_atlas.progress import counted
from marine_atlas.recipe.model import Constants
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.samples import COMPANIONS, PERIODS, WIND_COMPONENTS
from marine_atlas.sources.describe.variable_names import offer
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.merge import companions
from marine_atlas.sources.merge.finishing import Maps
from marine_atlas.sources.merge.joined_files import with_files_joined
from marine_atlas.sources.merge.problems import check_variables, role_faults, with_own_entries
from marine_atlas.sources.merge.reader import Part, Reader
from marine_atlas.sources.merge.rivals import drop_lesser_variables, note_tables_left_out
from marine_atlas.sources.merge.scan import Scan
from marine_atlas.sources.merge.scanning import scan_file
from marine_atlas.sources.merge.statics import Statics, read_statics
from marine_atlas.sources.merge.stations import with_shared_stations
from marine_atlas.sources.merge.timeline import timeline
from marine_atlas.sources.notes import Note, all_at_once
from marine_atlas.sources.producers.flow_models.constituent_grids import constituents_in
from marine_atlas.sources.roles import LEADING, MASKS, ROLES

Scanner = Callable[[tuple[SourceSpec, Box | None], list[SourceFile]], Iterable[list[Scan]]]


@dataclass(frozen=True)
class Source:
    """`steps` says at how many of the `times` each role is present.

    For a source of `constituents`, the times are only the numbers of their slots. `unread` says
    why a companion of the waves is lacking, and `turned` are those that follow the grid's axes.
    """

    spec: SourceSpec
    times: Times
    statics: Statics
    parts: tuple[Part, ...]
    steps: dict[str, int]
    faults: dict[str, str]
    notes: tuple[Note, ...]
    producers: tuple[str, ...]
    synthetic: bool
    blanks_ice: bool
    constituents: tuple[str, ...]
    unread: dict[str, str]
    turned: tuple[str, ...]

    def describe_steps(self) -> str:
        if self.constituents:
            return counted(len(self.constituents), "constituent")
        return f"{counted(self.times.size, 'step')} from {self.times[0]} to {self.times[-1]}"

    def variable(self, role: str) -> str:
        if own := next((part.series[role] for part in self.parts if role in part.series), None):
            return own.name
        return " and ".join(map(self.variable, WIND_COMPONENTS))

    def require(self, roles: Iterable[str]) -> None:
        roles = set(roles)
        lacking = {COMPANIONS.get(role) for role in roles - self.steps.keys()}
        if why := [fault for role, fault in self.unread.items() if COMPANIONS[role] in lacking]:
            raise all_at_once(why)
        if self.faults.keys() & roles:
            raise all_at_once(with_own_entries(fault, self.spec) for fault in self.faults.values())

    def findings(self, reader: Reader) -> list[Finding]:
        """What a user of the reader's roles must be told."""
        roles = reader.roles
        told = (note.finding for note in self.notes if note.role in (None, "depth", *roles))
        found = [replace(f, mend=with_own_entries(f.mend, self.spec)) for f in dict.fromkeys(told)]
        if repeats := reader.merged_times:
            found.append(concerns.REPEATED_TIMES(f"Merged {counted(repeats, 'repeated time')}."))
        return found + [
            concerns.VARIABLE_GAPS(
                f"'{self.variable(role)}' is missing from the files at "
                f"{self.times.size - self.steps[role]:,} of {self.times.size:,} times."
            )
            for role in roles
            if self.steps[role] < self.times.size and not self.constituents
        ]

    def reader(self, roles: tuple[str, ...], g: float = Constants().g) -> Reader:
        masks = tuple(role for role in MASKS if role in self.steps)
        self.require((*roles, *masks))
        if {"wind", "wind_direction"} & set(roles):
            masks += WIND_COMPONENTS * any("wind_u" in part.series for part in self.parts)
        parts = tuple(part for part in self.parts if part.series.keys() & {*roles, *masks})
        statics = self.statics
        maps = Maps(
            statics.sea,
            statics.angle,
            statics.along_grid,
            statics.depth if statics.has_spectra or statics.has_layers else None,
            statics.grid.x_axis_angle() if set(self.turned) & set(roles) else None,
            self.turned,
        )
        return Reader(self.spec, roles, masks, parts, maps, self.times.size, g)


def scan_here(
    request: tuple[SourceSpec, Box | None], files: list[SourceFile]
) -> Iterable[list[Scan]]:
    return (scan_file(request, file) for file in files)


def open_source(
    spec: SourceSpec,
    files: list[SourceFile],
    folder: Path,
    box: Box | None = None,
    period: tuple[str, str] | None = None,
    scanner: Scanner = scan_here,
    keep_strays: bool = False,
) -> Source:
    """With `keep_strays`, a time far from all the others stays, as it does in what is stored."""
    try:
        return _joined(spec, files, folder, box, period, scanner, keep_strays)
    except InputError as fault:
        fault.args = (with_own_entries(str(fault), spec),)
        raise


def _joined(
    spec: SourceSpec,
    files: list[SourceFile],
    folder: Path,
    box: Box | None,
    period: tuple[str, str] | None,
    scanner: Scanner,
    keep_strays: bool,
) -> Source:
    indices: dict[bytes, Integers] = {}

    def scanned(some: list[SourceFile]) -> list[Scan]:
        scans = []
        for scan in chain.from_iterable(scanner((spec, box), some)):
            scan.share_indices(indices)
            companions.set_apart(scan)
            scans.append(scan)
        return sorted(scans, key=lambda scan: str(scan.file))

    scans = with_files_joined(scanned(files), scanned)
    check_variables(scans, spec)
    apart = [scan for scan in scans if scan.is_only_companions]
    scans = with_shared_stations([s for s in scans if not s.is_only_companions], spec, scanned)
    drop_lesser_variables(scans)
    note_tables_left_out(scans, spec)
    faults = role_faults(scans)
    notes: list[Note] = []
    used = _on_one_grid(scans, spec, box, notes)
    if any(scan.holds_constituents for scan in used):
        if not all(scan.holds_constituents for scan in used):
            raise InputError("The source mixes constituents with series. Build them apart.")
        period = None
    times, findings = timeline([s for s in used if _leads(s, spec)], period, keep_strays)
    notes += map(Note, findings)
    # Where files repeat a time, the one read last wins.
    used.sort(key=lambda scan: (scan.times[~np.isnat(scan.times)].min(), str(scan.file)))
    statics = read_statics(used, spec, box, folder, faults)
    mean_water = _mean_water(used) if statics.grid.shape == (1, 1) else None
    if mean_water and spec.depth is None:
        statics = replace(statics, depth=np.full((1, 1), mean_water, np.float32))
    beside, unread = companions.on_the_waves_grid(apart, used, statics.grid, spec)
    unread |= {r: f"{s.file}: {why}" for s in (*scans, *apart) for r, why in s.unread.items()}
    read = [*used, *beside]
    parts = [part for scan in read if (part := _part(scan, times, statics, mean_water)).steps.size]
    steps = {
        role: distinct(np.concatenate([p.positions for p in parts if role in p.series])).size
        for role in ROLES[spec.kind]
        if any(role in part.series for part in parts)
    }
    stored, steps = steps, companions.with_wind_of_components(steps, parts, times.size)
    unread = companions.lone_component(stored, steps) | unread
    asked = (fault for role, fault in unread.items() if COMPANIONS[role] in spec.companions)
    notes += [Note(NOT_READ_BESIDE(fault, mend="")) for fault in asked]
    if spec.depth is not None or spec.kind == "tide":
        steps.pop("depth", None)
    notes += [note for scan in read for note in scan.notes] + list(statics.notes)
    held = [*steps, *faults, *["depth"] * (statics.depth is not None)]
    notes += map(Note, _unused([*scans, *apart], spec, held))
    return Source(
        spec,
        times,
        statics,
        tuple(parts),
        steps,
        faults,
        tuple(dict.fromkeys(notes)),
        tuple(dict.fromkeys(scan.producer for scan in used)),
        any(scan.synthetic for scan in used),
        all(scan.blanks_ice for scan in used if _leads(scan, spec)),
        constituents_in(times) if used[0].holds_constituents else (),
        unread,
        tuple(dict.fromkeys(role for scan in read for role in scan.turned)),
    )


def _unused(scans: list[Scan], spec: SourceSpec, held: Iterable[str]) -> Iterator[Finding]:
    read = {stored.name for scan in scans for stored in scan.series.values()}
    if names := dict.fromkeys(name for scan in scans for name in scan.unused if name not in read):
        offered = {own for scan in scans for own in scan.unused_matches if own.name in names}
        groups = sorted({group for scan in scans for group in scan.groups_offered})
        layers = (f'For the {group}, add "{group}" to layers.' for group in groups)
        mend = " ".join([offer(offered, spec.kind, held), *layers]).strip() or None
        yield concerns.UNUSED_VARIABLES(f"Not read: {some_of(names, 12)}.", mend=mend)


def _leads(scan: Scan, spec: SourceSpec) -> bool:
    return bool(scan.series.keys() & set(LEADING[spec.kind]))


def _on_one_grid(
    scans: list[Scan], spec: SourceSpec, box: Box | None, notes: list[Note]
) -> list[Scan]:
    firsts: dict[int, Scan] = {}
    for scan in scans:
        if scan.outline and _leads(scan, spec):
            firsts.setdefault(scan.partition, scan)
    if not firsts:
        covered = next(scan.extent for scan in scans if _leads(scan, spec)) or ()
        raise InputError(
            f"No cell of the source lies inside bbox = {list(box or ())}. The source covers "
            f"{[round(edge, 3) for edge in covered]}, as [west, south, east, north]."
        )
    partitions = {scan.partition for scan in scans}
    if absent := {number for s in firsts.values() for number in s.neighbours} - partitions:
        listed = some_of(f"{number:04}" for number in sorted(absent))
        notes.append(Note(concerns.MISSING_PARTITIONS(f"The mesh lacks its partitions {listed}.")))
    used: list[Scan] = []
    unused: list[Scan] = []
    for scan in scans:
        first = firsts.get(scan.partition)
        if first and first.outline and scan.outline and scan.outline.matches(first.outline):
            (unused if np.isnat(scan.times).all() else used).append(scan)
        elif first and scan.series.keys() & {*LEADING[spec.kind], *PERIODS}:
            mend = "Build them apart, or add a bbox that both cover with the same cells."
            if first.cell_names and first.cell_names != scan.cell_names:
                mend = f"Build each station apart: station = {json.dumps(first.cell_names[0])}."
            raise InputError(
                f"{scan.file} and {first.file} are on different grids, and a source has one. {mend}"
            )
        elif first or not scan.series:
            unused.append(scan)
    if unused:
        names = some_of((scan.file.member or scan.file.location.name for scan in unused), 3)
        count = counted(len(unused), "file")
        said = f"Left out {count} with no usable {spec.kind} series: {names}."
        notes.append(Note(concerns.UNUSED_FILES(said)))
    return used


def _mean_water(scans: list[Scan]) -> float | None:
    """Over all of a profiler's files."""
    depths = [(scan.mean_water, scan.times.size) for scan in scans if scan.mean_water]
    return sum(own * size for own, size in depths) / sum(n for _, n in depths) if depths else None


def _part(scan: Scan, times: Times, statics: Statics, mean_water: float | None) -> Part:
    positions = np.minimum(np.searchsorted(times, scan.times), times.size - 1)
    steps = np.flatnonzero(times[positions] == scan.times)
    offset = statics.first_columns[scan.partition]
    series = scan.series | scan.companions
    datum = scan.mean_water - mean_water if scan.mean_water and mean_water else 0.0
    return Part(scan.file, series, steps, positions[steps], scan.rows, scan.columns, offset, datum)
