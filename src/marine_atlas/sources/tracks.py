"""Wave heights along tracks, such as an altimeter's: each sample has a position of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from marine_atlas.arrays import Array, Floats, Times
from marine_atlas.errors import InputError, some_of
from marine_atlas.findings.model import Finding
from marine_atlas.grid.triangles import near_longitude
from marine_atlas.recipe.source import SourceSpec, WaveSpec
from marine_atlas.sources.describe.positions import find_geometry
from marine_atlas.sources.describe.time_axis import clock_of
from marine_atlas.sources.describe.variable_names import named, variables_by_role
from marine_atlas.sources.files.listing import SourceFile, list_files
from marine_atlas.sources.notes import notes_of
from marine_atlas.sources.opening import members, open_file
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.producers.registry import producer_of
from marine_atlas.sources.quality.fields import QualityControl
from marine_atlas.sources.roles import ROLES

# Copernicus Marine gives an unfiltered height beside this one, under the same standard name.
_PREFERRED = "VAVH"
_SQUARE_DEGREES = 0.1
# Positions that lie closer together than this are a mooring's.
_LEAST_DEGREES = 0.3
_HOURS_OF_A_STAY = 24


class _TrackSpec(WaveSpec):
    is_track = True


@dataclass(frozen=True)
class Track:
    """Only the samples that have a time, a position and a height."""

    files: tuple[str, ...]
    times: Times
    lon: Floats
    lat: Floats
    hm0: Floats
    findings: tuple[Finding, ...]

    @classmethod
    def joined(cls, tracks: Sequence[Self]) -> Self:
        """In order of time. A sample that two files hold counts once."""
        arrays = [np.concatenate(own) for own in zip(*(t._arrays for t in tracks), strict=True)]
        kept = pd.DataFrame(dict(enumerate(arrays[:3]))).drop_duplicates()
        files = tuple(dict.fromkeys(name for track in tracks for name in track.files))
        findings = tuple(dict.fromkeys(one for track in tracks for one in track.findings))
        whole = cls(files, arrays[0], arrays[1], arrays[2], arrays[3], findings)
        return whole.only(kept.sort_values(0, kind="stable").index.to_numpy())

    @property
    def name(self) -> str:
        return some_of(self.files, 2)

    @property
    def _arrays(self) -> tuple[Array, Array, Array, Array]:
        return self.times, self.lon, self.lat, self.hm0

    def only(self, kept: Array) -> Self:
        times, lon, lat, hm0 = (own[kept] for own in self._arrays)
        return type(self)(self.files, times, lon, lat, hm0, self.findings)


def read_track(
    spec: SourceSpec, folder: Path, kept: Callable[[Track], Track] = lambda whole: whole
) -> Track | None:
    """None where the source stays at fixed places, by its first file or by the recipe's word.

    `kept` cuts each file's samples down as they are read.
    """
    if spec.kind != "wave" or spec.location or spec.station:
        return None
    own = _TrackSpec.model_construct(**dict(spec))
    files = list_files(spec, folder)
    tracks: list[Track] = []
    for file in (member for listed in files for member in members(listed)):
        if track := _track_in(file, own, is_known=bool(tracks)):
            tracks.append(kept(track))
        elif tracks:
            raise InputError(f"{file} is no track, as {tracks[0].name} is. Give it by itself.")
        else:
            return None
    return Track.joined(tracks) if tracks else None


def _track_in(file: SourceFile, spec: WaveSpec, is_known: bool) -> Track | None:
    role = ROLES["wave"]["hm0"]
    with open_file(file, spec) as dataset:
        if not (names := _position_names(dataset)):
            return None
        producer, dims = producer_of(dataset), dataset.variables[names[0]].dims
        try:
            times = clock_of(
                dataset, names[0], spec.variables.get("time"), spec.time_format, spec.time_zone
            ).exact_times()
        except InputError:
            return None
        lon, lat = (unpacked(dataset.variables[name]).astype(float) for name in names)
        if times.shape != lon.shape:
            return None
        is_placed = ~np.isnat(times) & (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
        if not (is_known or _moves(times[is_placed], lon[is_placed], lat[is_placed])):
            return None
        if "hm0" in spec.variables or _PREFERRED in dataset.variables:
            name = named(dataset, spec.variables.get("hm0", _PREFERRED))
        else:
            match = variables_by_role(dataset, spec, producer)[0].get("hm0")
            name = match.name if match else None
        if name is None or dataset.variables[name].dims != dims:
            held = (str(key) for key in dataset.data_vars if not str(key).startswith("_"))
            raise InputError(
                f"{file} is a track, and no significant wave height is found along it. It has: "
                f'{some_of(held)}. Name it: variables = {{ hm0 = "..." }}.'
            )
        control = QualityControl(dataset, spec, producer)
        field = control.field(name, role, (str(dims[0]),))
        hm0, findings = field.read().astype(float), [note.finding for note in notes_of(dataset)]
        if unused := control.flag_rules.unused(dataset, dims, set(field.inputs)):
            findings.append(unused)
    times = (times + np.timedelta64(500, "ms")).astype("M8[s]")
    track = Track((file.location.name,), times, near_longitude(lon, 0), lat, hm0, tuple(findings))
    return track.only(is_placed & np.isfinite(hm0))


def _position_names(dataset: xr.Dataset) -> tuple[str, str] | None:
    """A longitude and a latitude that run along one dimension."""
    for dim, size in dataset.sizes.items():
        found = find_geometry(dataset, xr.Variable((dim,), np.broadcast_to(0, size)), None)
        if found.names and not found.topology:
            x, y = (dataset.variables[name] for name in found.names)
            said = f"{found.names[0]} {x.attrs.get('standard_name')} {x.attrs.get('units')}".lower()
            if x.dims == y.dims == (dim,) and ("lon" in said or "degree" in said):
                return found.names
    return None


def _moves(times: Times, lon: Floats, lat: Floats) -> bool:
    """Whether it flies as a satellite does, or else seldom stays anywhere for a day of samples."""
    if times.size < 2:
        return False
    seconds = np.abs(np.diff(times) / np.timedelta64(1, "s"))
    degrees = np.hypot(np.diff(lon), np.diff(lat))
    if (
        np.mean((seconds > 0) & (seconds < 60) & (degrees > seconds / 50) & (degrees < seconds / 5))
        > 0.5
    ):
        return True
    if max(np.ptp(near_longitude(lon, lon[0])), np.ptp(lat)) < _LEAST_DEGREES:
        return False
    squares = np.round(lon / _SQUARE_DEGREES) + 4000 * np.round(lat / _SQUARE_DEGREES)
    visits = pd.DataFrame({"square": squares, "hour": times.astype("M8[h]").astype(np.int64)})
    visits = visits.drop_duplicates().sort_values("hour")
    gaps = visits.groupby("square")["hour"].diff().groupby(visits["square"]).agg(["median", "size"])
    least = min(_HOURS_OF_A_STAY, max(visits["hour"].nunique() / 2, 3))
    stays = gaps.index[(gaps["median"] <= _HOURS_OF_A_STAY) & (gaps["size"] >= least)]
    return bool(np.isin(squares, stays).mean() < 0.5)
