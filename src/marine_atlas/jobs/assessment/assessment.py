"""The waves or the tides of an atlas, as the reader, function and schema that the engine takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.devices.device import Device, load_device
from marine_atlas.engine.assembly import assemble
from marine_atlas.engine.inputs import CellResults, Samples
from marine_atlas.engine.plan import Plan
from marine_atlas.engine.tiles import TiledRun
from marine_atlas.engine.workers import Tasks
from marine_atlas.errors import InputError, some_of
from marine_atlas.findings.cells import cell_findings, combined
from marine_atlas.findings.concerns.building import CHUNKS_READ_AGAIN, SMALL_PIECES
from marine_atlas.findings.concerns.companions import SPLIT_OF_SPECTRA
from marine_atlas.findings.model import Finding
from marine_atlas.grid.triangles import has_extent
from marine_atlas.jobs.assessment.measured_tides import with_measured
from marine_atlas.jobs.assessment.pooling import with_pooling
from marine_atlas.jobs.assessment.schema import store_schema
from marine_atlas.jobs.assessment.validated_errors import validated_errors
from marine_atlas.jobs.manifest import Store
from marine_atlas.jobs.source_reader import SourceReader, as_block, opened
from marine_atlas.jobs.summary import check_fit_to_publish
from marine_atlas.layers import operations, registry
from marine_atlas.layers.devices.yields import check_devices
from marine_atlas.layers.series import Setting
from marine_atlas.layers.tidal_setup import TidalSetup, setup_for_constituents, setup_for_series
from marine_atlas.recipe.model import Recipe
from marine_atlas.recipe.source import TideSpec
from marine_atlas.samples import Kind
from marine_atlas.science.sampling import Sampling
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.merge.roles_to_read import roles_to_analyse
from marine_atlas.sources.merge.source import Source
from marine_atlas.storage.location import Location
from marine_atlas.windows import Window

_FILES_NAMED = 200


@dataclass(frozen=True)
class Assessment:
    """`findings` are those known before any series is read."""

    kind: Kind
    source: Source
    reader: SourceReader
    setting: Setting
    findings: tuple[Finding, ...]

    @property
    def layer_names(self) -> list[str]:
        return [layer.name for layer in registry.layers_of(self.setting)]

    @property
    def variables(self) -> dict[str, str]:
        return {role: self.source.variable(role) for role in self.setting.roles}

    def plan(self, memory: int, is_for_workers: bool = True) -> Plan:
        tides = self.setting.tides
        shared = tides.work_bytes(self.source.times.size) if tides else 0
        shared += operations.work_bytes(self.setting)
        results = registry.result_bytes(self.setting)
        return self.reader.plan(memory, results, shared_bytes=shared, is_for_workers=is_for_workers)

    def function(self) -> TileLayers:
        places = self.source.statics.grid.lonlat
        latitude = places[1].astype(np.float32) if places else None
        longitude = places[0].astype(np.float32) if places and self.setting.calibration else None
        # Data in memory must not ride along to the workers.
        spec = self.setting.spec.model_copy(update={"source": ()})
        setting = replace(self.setting, spec=spec)
        return TileLayers(setting, self.source.statics.depth, latitude, longitude)

    def write(self, run: TiledRun, folder: Location, name: str, receipts: Location | None) -> Store:
        """Assemble the tiles' results as a store of the build in `folder`."""
        schema = store_schema(self.source, self.setting, name)
        store = f"{self.kind}.zarr"
        results = with_pooling(run, self.source.statics.grid, self.function().setting)
        made = assemble(schema, results, folder, store, run.tasks, run.plan.budget, receipts)
        check_fit_to_publish(summary := combined(made.tallies), self.kind, self.variables)
        absent = registry.absent_layers(self.setting)
        about = self.source.synthetic, self._provenance(), absent, summary
        return Store(self.kind, *about, made.objects, made.tags)

    def cell_findings(self, store: Store) -> list[Finding]:
        devices = [device.name for device in self.setting.devices]
        return [one.of(self.kind) for one in cell_findings(store.summary, devices)]

    def _provenance(self) -> dict[str, Any]:
        source, times = self.source, self.setting.sampling.times
        files = sorted({str(part.file) for part in self.reader.reader.parts})
        return {
            "producers": source.producers,
            "file_count": len(files),
            "files": files[:_FILES_NAMED],
            "variables": self.variables,
            "grid": source.statics.grid.describe(),
            "first_time": f"{times[0]}Z",
            "last_time": f"{times[-1]}Z",
            "steps": times.size,
            "step_hours": self.setting.sampling.step_hours,
            "has_layers": source.statics.has_layers,
            "has_spectra": source.statics.has_spectra,
            "holds_constituents": bool(source.constituents),
            "devices": [device.describe() for device in self.setting.devices],
            **({"calibration": own.stored} if (own := self.setting.calibration) else {}),
        }


@dataclass(frozen=True)
class TileLayers:
    """Every layer at the sea cells of a tile. The maps are of the whole grid."""

    setting: Setting
    depth: Floats | None
    latitude: Floats | None
    longitude: Floats | None = None

    def __call__(self, tile: Window, samples: Samples) -> CellResults:
        maps = self.depth, self.latitude, self.longitude
        depth, latitude, longitude = (m if m is None else m[tile.slices] for m in maps)
        return registry.analyse(as_block(samples), depth, latitude, self.setting, longitude)


def assessments(
    recipe: Recipe, files: Sequence[list[SourceFile]], tasks: Tasks
) -> list[Assessment]:
    """Open the files of each of the recipe's sources, and say which layers they cannot give."""
    devices, found = _devices(recipe), []
    for spec, own in zip(recipe.specs, files, strict=True):
        # The records are read here, and need not ride along to the workers.
        hindcast = spec.model_copy(update={"calibrate": None})
        source = opened(hindcast, own, recipe.folder, recipe, tasks.labelled(spec.kind))
        found.append(_assessment(source, recipe, devices))
        by_reason: dict[str, list[str]] = {}
        for layer, reason in registry.absent_layers(found[-1].setting).items():
            by_reason.setdefault(reason, []).append(layer)
        for reason, layers in by_reason.items():
            tasks.reporter.say(f"{spec.kind}: No {some_of(layers, 4)}: {reason}.")
    if recipe.export:
        recipe.export.chosen({one.kind: one.layer_names for one in found})
    return found


def _devices(recipe: Recipe) -> list[Device]:
    geometry = (recipe.tide.hub_height, recipe.tide.rotor_diameter) if recipe.tide else (None, None)
    devices = [load_device(spec, recipe.folder, geometry) for spec in recipe.device]
    for device in devices:
        if getattr(recipe, device.kind) is None:
            raise InputError(
                f"The device '{device.name}' needs a [{device.kind}] section. Add one."
            )
    return devices


def _assessment(source: Source, recipe: Recipe, every_device: list[Device]) -> Assessment:
    spec, statics = source.spec, source.statics
    devices = tuple(device for device in every_device if device.kind == spec.kind)
    work = tuple(one for one in recipe.operation if spec.kind in one.kinds)
    limited = [role for one in work for role in one.limits if role != "speed"]
    source.require(limited)
    roles = roles_to_analyse(source, [*registry.wanted_roles(spec, devices), *limited])
    split = SPLIT_OF_SPECTRA.code
    errors, notes = validated_errors(recipe, spec.kind)
    setting = Setting(
        spec,
        recipe.extremes,
        recipe.constants,
        Sampling.of(source.times),
        roles,
        statics.depth is not None or "depth" in roles,
        has_spectra=statics.has_spectra,
        power_origin=statics.power_origin,
        has_layers=statics.has_layers,
        devices=devices,
        uncertainty=recipe.uncertainty,
        validated_errors=errors,
        blanks_ice=source.blanks_ice,
        operations=work,
        is_stations=not has_extent(statics.grid),
        split=next((n.finding.message for n in source.notes if n.finding.code == split), ""),
    )
    check_devices(setting)
    operations.check_operations(setting)
    if isinstance(spec, TideSpec):
        setup: TidalSetup | None
        if source.constituents:
            setup = setup_for_constituents(spec, source.constituents)
            setting = replace(setting, sampling=setup.sampling)
        else:
            setup = setup_for_series(spec, setting.sampling, roles)
        if setup and spec.measured:
            setup, borrowed = with_measured(setting, setup, recipe.folder)
            notes += borrowed
        setting = replace(setting, tides=setup)
    if records := getattr(recipe, spec.kind).calibrate:
        # Few builds need these, and every small one would wait for them.
        from marine_atlas.studies.cell_series import Origin
        from marine_atlas.studies.validation.calibrating import fit_calibration

        origin = Origin(spec, recipe.folder, recipe.bbox, recipe.period, recipe.constants)
        calibration, told = fit_calibration(records, origin, source)
        setting, notes = replace(setting, calibration=calibration), [*notes, *told]
    reader = source.reader(roles, recipe.constants.g)
    found = [*source.findings(reader), *notes]
    found += [own for analysis in registry.supported(setting) for own in analysis.findings(setting)]
    findings = tuple(one.of(spec.kind) for one in found)
    return Assessment(
        spec.kind, source, SourceReader(reader, statics.grid.shape), setting, findings
    )


def plan_findings(plan: Plan) -> list[Finding]:
    """What would make the plan slow. None of it bears on a result."""
    found = [CHUNKS_READ_AGAIN()] * plan.rereads
    if plan.pieces > 10_000 and plan.series_bytes < 1e6 * plan.pieces:
        factor = math.sqrt(1e6 * plan.pieces / plan.series_bytes)
        mend = f"About {factor:.1f} times the memory under [compute] would mend that."
        found.append(SMALL_PIECES(mend=mend))
    return found
