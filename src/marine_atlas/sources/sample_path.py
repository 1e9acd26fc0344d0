"""The path of one file's samples: its producer, what it holds, quality control, reductions."""

import math
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr

from marine_atlas.arrays import Times
from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.sources import DIRECTION_FILLS, SINGLE_LEVEL
from marine_atlas.grid.model import Grid
from marine_atlas.recipe.source import SourceSpec, TideSpec, WaveSpec
from marine_atlas.samples import COMPANIONS
from marine_atlas.sources.describe.companions import companions_in
from marine_atlas.sources.describe.conventions import follows_grid, with_other_problems
from marine_atlas.sources.describe.heights import Levels, bins_of, doubt_of_one_level, levels_of
from marine_atlas.sources.describe.positions import corners_of, find_geometry, read_grid
from marine_atlas.sources.describe.selecting import (
    for_a_filled_level,
    further_dimension,
    is_at_one_depth,
    selected,
)
from marine_atlas.sources.describe.time_axis import Clock, clock_of
from marine_atlas.sources.describe.variable_names import (
    BY_RECIPE,
    assumption,
    is_a_quantity,
    line,
    variables_by_role,
)
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.lazy import chunks_of
from marine_atlas.sources.notes import add_note
from marine_atlas.sources.opening import named_in_faults, open_file
from marine_atlas.sources.packing import sample_of
from marine_atlas.sources.producers.registry import producer_of
from marine_atlas.sources.quality.fields import Dims, Field, QualityControl, Stored, squeezed
from marine_atlas.sources.quality.fills_and_ranges import direction_fills
from marine_atlas.sources.reduce.components import components
from marine_atlas.sources.reduce.layers import Profiles, depth_mean, first_present
from marine_atlas.sources.reduce.profiler import ensemble_means
from marine_atlas.sources.reduce.spectra import Spectra, spectra_for
from marine_atlas.sources.reduce.splitting import Split
from marine_atlas.sources.reduce.staggered import at_centres, faces_round
from marine_atlas.sources.reduce.surface_record import SPECTRUM, welch_spectra
from marine_atlas.sources.roles import LAYERED, LEADING, ROLES, STATIC, Role
from marine_atlas.sources.variable import Variable

_SMALL_GRID = 200_000
_MOST_POINTS = 500


class Layout:
    """A dataset, understood: a field for each role that it holds, as (time, row, column).

    `derived` gives several more roles at one read. A role that is ambiguous or in wrong units goes
    to `faults`, since that matters only if it is used. The faults of the wind and of the parts of
    the sea go to `unread`.
    """

    def __init__(self, dataset: xr.Dataset, file_name: str, spec: SourceSpec) -> None:
        self.spec = spec
        self.producer = producer_of(dataset)
        self.dataset = self.producer.as_cf(dataset, file_name)
        self.matches, self.faults = variables_by_role(self.dataset, spec, self.producer)
        self.names = {key: own.name for key, own in self.matches.items()}
        self._as_stored = dataset
        listed = (str(name) for name in self.dataset.variables if name not in self.dataset.dims)
        self.variable_names = [name for name in listed if not name.startswith("_")]
        self.fields: dict[str, Field] = {}
        self.levels: dict[str, Levels] = {}
        self.derived: Spectra | Profiles | None = None
        self.profiles: Profiles | None = None
        self._measured_along: tuple[Hashable, ...] | None = None
        self.unread: dict[str, str] = {}

        with with_other_problems(self.dataset, spec, self.producer):
            self._understand(spec)
        if isinstance(spec, WaveSpec) and spec.companions:
            self._add_companions(spec)

    def _understand(self, spec: SourceSpec) -> None:
        # These change the cells or the times, and so come before the axes are found.
        self._move_to_centres()
        self._choose_waves()
        self.dataset = selected(self.dataset, self._leading, spec.select)
        self._resolve_profile()
        if not self._leading:
            return
        self._measured_along = self.dataset.variables[self._leading].dims
        self._stored_time = self._clock_of(self._leading).dim
        if isinstance(spec, TideSpec):
            self._average_profiler(spec)
        elif isinstance(spec, WaveSpec):
            self._surface_to_spectra(spec)

        self._find_axes(self._leading)
        if isinstance(spec, WaveSpec):
            self._reduce_spectra(spec)
        for key in self.names:
            with self.noting_fault(key):
                self._add_field(key)
        if isinstance(spec, TideSpec):
            self._reduce_layers(spec)

    def _find_axes(self, name: str) -> None:
        self._sample = self.dataset.variables[name]
        self.clock = self._clock_of(name)
        self._geometry = find_geometry(self.dataset, self._sample, self.clock.dim)
        self.axes: Dims = (self.clock.dim, *self._geometry.dims)

    def companions(self) -> tuple[dict[str, str], dict[str, str]]:
        taken = [own.name for own in self.matches.values()]
        return companions_in(self.dataset, self.spec, self.producer, taken)

    def _add_companions(self, spec: WaveSpec) -> None:
        """Spectra are split by the wind beside them, and come before the file's own parts."""
        spectra = self.derived if "partitions" in spec.companions else None
        groups = {"wind"} if spectra else spec.companions
        names, self.unread = (
            {role: own for role, own in found.items() if COMPANIONS[role] in groups}
            for found in self.companions()
        )
        for role, name in names.items():
            try:
                if self._measured_along is None:
                    self._find_axes(name)
                    # A file of companions alone is of no use unless these can be read.
                    _ = self.clock.regular_times(), self.grid
                    self._measured_along, self._stored_time = self._sample.dims, self.clock.dim
                self.fields[role] = self._companion(role, name)
                self.names[role] = name
            except InputError as fault:
                self.unread[role] = str(fault)
        if isinstance(spectra, Spectra):
            split = Split.of(self.fields, spec.split_period, spectra.is_directional)
            self.derived = replace(spectra, split=split)
            add_note(self.dataset, split.finding, "windsea_hm0")

    def _companion(self, role: str, name: str) -> Field:
        variable = squeezed(self.dataset.variables[name], self.axes)
        if {dim for dim in self.axes if dim} - set(variable.dims):
            raise InputError(
                f"'{name}' lies along {variable.dims}, which are not the times and cells of the "
                "waves. Put it in a file of its own, on a grid that has their points."
            )
        extras = [str(dim) for dim in variable.dims if dim not in self.axes]
        field = self._control.field(name, self._role(role), (*self.axes, *extras))
        if extras == ["expver"] or is_at_one_depth(variable, self.axes[1:], extras):
            field = first_present(field)
        elif extras:
            raise further_dimension(self.dataset, name, extras, True)
        elif "blank_is_zero" in variable.attrs:
            field = replace(field, collapse=lambda own, _: np.where(np.isnan(own), 0, own))
        if "heading" in variable.attrs:
            # A column is parsed only when it is read, and a word in it must be met now.
            field.read((slice(0, 1),))
        return field

    def turned_companions(self) -> tuple[str, ...]:
        """Those whose directions follow the grid's axes."""
        names = {role: own.name for role, own in self.fields.items() if role in COMPANIONS}
        if isinstance(spectra := self.derived, Spectra) and spectra.split and spectra.oriented:
            names |= dict.fromkeys(spectra.split.roles, spectra.oriented["direction"])
        return tuple(
            "wind_direction" if role == "wind_u" else role
            for role, name in names.items()
            if role == "wind_u" or self._role(role).is_direction
            if follows_grid(
                self.dataset, name, role != "wind_u", not self.grid.is_geographic, self.spec
            )
        )

    def review(self) -> None:
        """Adds the notes and faults that only a user needs, some of which take a look at values."""
        for key, own in self.matches.items():
            if key in self.fields and (finding := assumption(own, self.spec)):
                add_note(self.dataset, finding, key)
        if self.series.keys() & set(LEADING[self.spec.kind]):
            rules = self._control.flag_rules
            if finding := rules.unused(self.dataset, self._measured_along or (), self.inputs):
                add_note(self.dataset, finding)
            if fault := rules.doubt(self.dataset):
                self.faults["flag"] = fault
        for key in self.series.keys() & self.fields.keys():
            if fills := self._direction_fills(self.fields[key]):
                self.series[key] = replace(self.series[key], fills=fills)
                listed = " and ".join(f"{fill:g}" for fill in fills)
                said = f"In '{self.names[key]}', {listed} is read as missing, not as a direction."
                add_note(self.dataset, DIRECTION_FILLS(said), key)

    def unused(self) -> list[str]:
        """The series that nothing reads, other than times, positions and flags."""
        used = {*self.inputs, *(own.name for own in self.matches.values())}
        used |= set(self.producer.table.stand_ins.values())
        return [
            str(name)
            for name, variable in self._as_stored.variables.items()
            if name in self.variable_names and name not in used
            if is_a_quantity(str(name), variable) and self._is_series(variable)
        ]

    def _is_series(self, variable: Variable) -> bool:
        if self._measured_along is None:
            return bool(variable.ndim)
        return self._stored_time in variable.dims or variable.dims == self._measured_along

    def seeks_fills(self, field: Field) -> bool:
        """In directions: of records of points, and of grids that cost only one small read."""
        check, variable = field.check, field.variable
        if not (check and check.role.is_direction and abs(check.conversion.factor) == 1):
            return False
        cells = math.prod(n for dim, n in variable.sizes.items() if dim != self.axes[0])
        is_one_read = math.prod(chunks_of(variable).values()) >= variable.size
        is_one_read |= not variable.encoding.get("preferred_chunks")
        is_points = self.axes[1] is None and cells <= _MOST_POINTS
        return is_points or (is_one_read and variable.size <= _SMALL_GRID)

    def _direction_fills(self, field: Field) -> tuple[float, ...]:
        if not (field.check and self.seeks_fills(field)):
            return ()
        return tuple(set(direction_fills(sample_of(field.variable))) - set(field.check.fill_values))

    @cached_property
    def times(self) -> Times:
        times = self.clock.regular_times()
        leading = [self.fields[key] for key in LEADING[self.spec.kind] if key in self.fields]
        if self.producer.shares_clock and leading and not self.derived:
            is_blank = np.all(
                [np.isnan(field.read()).all(axis=(1, 2)) for field in leading], axis=0
            )
            times[is_blank & ~is_blank.all()] = np.datetime64("NaT", "s")
        return times

    @cached_property
    def grid(self) -> Grid:
        spec = self.spec
        return read_grid(self.dataset, self._sample, self._geometry, spec.crs, spec.location)

    @cached_property
    def series(self) -> dict[str, Stored]:
        """The roles that change with time."""
        found = {
            role: field.stored()
            for role, field in self.fields.items()
            if role not in STATIC or (role == "depth" and self._varies_in_time(field.variable))
        }
        derived = self.derived
        return found | (dict.fromkeys(derived.roles, derived.stored()) if derived else {})

    @property
    def inputs(self) -> set[str]:
        """The stored variables that reading it may touch."""
        used = {name for field in self.fields.values() for name in field.inputs}
        return used | set(self.derived.inputs if self.derived else ())

    def along_grid(self) -> dict[str, bool | None]:
        """Whether each direction and x component follows the grid's axes. None if unsaid."""
        names = {
            role: field.name
            for role, field in self.fields.items()
            if role == "u" or (self._role(role).is_direction and role not in COMPANIONS)
        }
        is_projected = not self.grid.is_geographic
        return {
            role: follows_grid(
                self.dataset, name, self._role(role).is_direction, is_projected, self.spec
            )
            for role, name in (names | (self.derived.oriented if self.derived else {})).items()
        }

    def _move_to_centres(self) -> None:
        dataset, moved = self.dataset, {}
        dims = {name: tuple(map(str, dataset.variables[name].dims)) for name in self.names.values()}
        used = {dim for own in dims.values() for dim in own}
        for old, new in self.producer.staggered.items():
            around = corners_of(dataset, new) if old in used else None
            # With nothing on its faces, a mesh keeps its values on its nodes.
            if old not in used or (around is not None and new not in used):
                continue
            if around is None:
                lead = any("faces_lead" in dataset.variables[name].attrs for name in dims)
                around = faces_round(dataset.sizes[old], dataset.sizes.get(new), lead)
            mask = self.names.get("sea")
            sea = self._control.field(mask, self._role("sea"), dims[mask]) if mask else None
            for key, name in self.names.items():
                if old in dims[name]:
                    with self.noting_fault(key):
                        field = self._control.field(name, self._role(key), dims[name])
                        faces = dataset.variables.get(field.variable.attrs.get("open_faces"))
                        moved[name] = at_centres(field, (old, new), around, sea, faces)
        self.dataset = dataset.assign(moved) if moved else dataset
        self.names = {key: name for key, name in self.names.items() if key not in self.faults}

    def _choose_waves(self) -> None:
        """Spectra come before a file's own heights, and those before its surface record."""
        given, names = self.spec.variables, self.names
        if "hm0" in given and "hm0" in names:
            unwanted = ["spectrum", "elevation"]
        elif "elevation" in given and "elevation" in names:
            unwanted = ["spectrum"]
        else:
            unwanted = ["elevation"] if names.keys() & {"hm0", "spectrum"} else []
        self.names = {key: name for key, name in names.items() if key not in unwanted}

    def _resolve_profile(self) -> None:
        """Directions at several levels cannot be averaged, but components can."""
        names, dataset = self.names, self.dataset
        if "speed" not in names or "direction" not in names:
            return
        speed, direction = (dataset.variables[names[key]] for key in ("speed", "direction"))
        dims = tuple(map(str, speed.dims))
        levels = [dim for dim in dims if dataset.sizes[dim] > 1 and levels_of(dataset, speed, dim)]
        if speed.dims != direction.dims or not (levels or bins_of(dataset, speed, 0)):
            return
        if "u" not in names or "v" not in names or "speed" in self.spec.variables:
            pair = (
                self._control.field(names[k], self._role(k), dims) for k in ("speed", "direction")
            )
            self.dataset = dataset.assign(components(*pair))
            self.names = names = names | {"u": "_u", "v": "_v"}
        del names["speed"], names["direction"]
        self.names = {key: names[key] for key in ("u", "v", *names)}

    def _average_profiler(self, spec: TideSpec) -> None:
        names = self.names
        if "u" not in names or "v" not in names:
            return
        if not (
            bins := bins_of(
                self.dataset, self.dataset.variables[names["u"]], spec.instrument_height
            )
        ):
            return
        clock = self._clock_of(names["u"])

        def field(key: str) -> Field:
            return self._control.field(names[key], self._role(key), (clock.dim, bins.dim))

        depth = spec.depth if isinstance(spec.depth, float) else None
        made, findings = ensemble_means(
            (field("u"), field("v")),
            clock.exact_times(),
            bins,
            depth or (field("depth") if "depth" in names else None),
            spec.hub_height,
        )
        self.dataset = self.dataset.drop_vars(clock.name).assign(made)
        self.names, self.faults = (
            {key: key for key in made if key in (*ROLES["tide"], *LAYERED)},
            {},
        )
        for finding in findings:
            add_note(self.dataset, finding)

    def _surface_to_spectra(self, spec: WaveSpec) -> None:
        if name := self.names.pop("elevation", None):
            clock = self._clock_of(name)
            others = (str(dim) for dim in self.dataset.variables[name].dims if dim != clock.dim)
            surface = self._control.field(name, self._role("elevation"), (clock.dim, *others))
            made = welch_spectra(surface, clock.exact_times(), spec.welch_seconds)
            self.dataset = self.dataset.drop_vars(clock.name).assign(made)
            self.names["spectrum"] = SPECTRUM

    def _reduce_spectra(self, spec: WaveSpec) -> None:
        if name := self.names.pop("spectrum", None):
            peers = [self.names["hm0"]] if "hm0" in self.names else []
            try:
                self.derived = spectra_for(
                    self._control, name, self.axes, peers, spec.frequency_range
                )
            except InputError as fault:
                own = [
                    f"To use the file's own heights, add {line('variables', hm0=n)}." for n in peers
                ]
                raise InputError(" ".join([str(fault), *own])) from None
            for role in self.derived.roles:
                self.names.pop(role, None)
                self.faults.pop(role, None)

    def _add_field(self, key: str) -> None:
        """Nothing is added where the variable lies on another grid than the leading one."""
        name, role = self.names[key], self._role(key)
        variable = squeezed(self.dataset.variables[name], self.axes)
        needed = {dim for dim in (self.axes[1:] if key in STATIC else self.axes) if dim}
        if needed - set(variable.dims):
            if self.matches.get(key, (0,))[0] != BY_RECIPE:
                return
            raise InputError(
                f"'{name}' has the dimensions {variable.dims}, but the {role.meaning} needs "
                f"{tuple(sorted(needed))}. Name another variable for {key}."
            )
        extras = [str(dim) for dim in variable.dims if dim not in self.axes]
        field = self._control.field(name, role, (*self.axes, *extras))
        is_current = role.name in {"u", "v", "speed"}
        if extras == ["expver"]:
            field = first_present(field)
        elif is_at_one_depth(variable, self.axes[1:], extras):
            # A mooring's instruments share one axis of depths, on which each has its own place.
            field = first_present(field)
            if key in {"u", "speed"}:
                add_note(self.dataset, SINGLE_LEVEL(), key)
        elif (
            is_current
            and len(extras) == 1
            and (levels := levels_of(self.dataset, variable, *extras))
        ):
            field, self.levels[key] = depth_mean(field, levels), levels
            if levels.doubt:
                doubt = (
                    levels.doubt
                    if any(self.axes[1:])
                    else for_a_filled_level(levels.doubt, variable, levels.dim)
                )
                add_note(self.dataset, doubt, "hub_u" if key in LAYERED else key)
        elif extras and key not in LAYERED:
            raise further_dimension(self.dataset, name, extras, bool(self._geometry.names))
        elif key in {"u", "speed"} and (single := doubt_of_one_level(self.dataset, name)):
            add_note(self.dataset, single, key)
        self.fields[key] = field

    def _reduce_layers(self, spec: TideSpec) -> None:
        """A model may write its currents on layers beside their depth mean."""
        keys = list(LAYERED) if LAYERED.keys() <= self.levels.keys() else ["u", "v"]
        if self.levels.keys() >= set(keys):
            u, v = (replace(self.fields[key], collapse=None) for key in keys)
            asked = (spec.hub_height, spec.rotor_diameter, "profile" in spec.layers)
            profiles = Profiles(u, v, self.levels[keys[0]], self.fields.get("level"), *asked)
            self.profiles, self.derived = profiles, profiles if profiles.roles else None
        for key in LAYERED:
            self.fields.pop(key, None)

    @property
    def _control(self) -> QualityControl:
        return QualityControl(self.dataset, self.spec, self.producer)

    @property
    def _leading(self) -> str:
        """The variable whose times and cells are the file's, or "" if it holds no series."""
        keys = ("spectrum", "elevation", *self.names)
        return next(
            (self.names[key] for key in keys if key in self.names and key not in STATIC), ""
        )

    def _role(self, key: str) -> Role:
        return ROLES[self.spec.kind][LAYERED.get(key, key)]

    def _clock_of(self, name: str) -> Clock:
        spec = self.spec
        given = spec.variables.get("time")
        return clock_of(self.dataset, name, given, spec.time_format, spec.time_zone)

    def _varies_in_time(self, variable: Variable) -> bool:
        return self.axes[0] in variable.dims and "constant_in_time" not in variable.attrs

    @contextmanager
    def noting_fault(self, role: str) -> Iterator[None]:
        try:
            yield
        except InputError as fault:
            self.faults[role] = str(fault)


@contextmanager
def open_layout(file: SourceFile, spec: SourceSpec) -> Iterator[Layout]:
    with open_file(file, spec) as dataset, named_in_faults(file):
        yield Layout(dataset, file.location.name, spec)
