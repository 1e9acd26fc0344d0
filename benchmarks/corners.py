"""The slow corners: a long table, many small files, a tiny build, and the first build of all.

Each is a ratio within one run. The first build is compared with that of an older checkout, if the
environment variable BEFORE names its `src` folder. Arguments choose among table, files, tiny and
first.
"""

import compileall
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

import marine_atlas
from benchmarks.kernels import tiny_recipe
from benchmarks.measuring import (
    QUICK,
    ROUNDS,
    Measured,
    in_turns,
    measure,
    measure_command,
    verdict,
)
from marine_atlas.samples import KINDS

YEARS = 12 if QUICK else 85
DAYS = 365 if QUICK else 3650

# Each prints the CPU seconds and the growth in peak memory of its work, after its imports.
_MEASURED = """
import json, sys, time
from benchmarks.measuring import peak_bytes
{imports}
before, started = peak_bytes("self"), time.process_time()
{work}
print(json.dumps([time.process_time() - started, peak_bytes("self") - before]))
"""
_OUR_IMPORTS = """
from pathlib import Path
from marine_atlas.recipe.source import WaveSpec
from marine_atlas.sources.files.listing import list_files
from marine_atlas.sources.merge.source import open_source
from marine_atlas.windows import Span, Window
"""
_OUR_READ = """
spec = WaveSpec(source=sys.argv[1], location=(-9.9, 54.2))
source = open_source(spec, list_files(spec, Path()), Path())
reader = source.reader(("hm0", "te", "direction"))
reader.read(Window(Span(0, 1), Span(0, 1)), Span(0, source.times.size))
"""
_PANDAS_READ = """
options, form = json.loads(sys.argv[2]), sys.argv[3]
table = pd.read_csv(sys.argv[1], low_memory=False, **options)
clock = table["date"] + " " + table["time"] if "date" in table else table["time"]
pd.to_datetime(clock, format=form, errors="coerce")
"""
_NETCDF4_READ = """
for path in sorted(pathlib.Path(sys.argv[1]).glob("*.nc")):
    with netCDF4.Dataset(path) as file:
        for variable in file.variables.values():
            variable[:]
"""
# Name: what parts the cells, the decimal mark, the form of a time, and the decimals kept.
_SAVED_FORMS = {
    "commas and ISO times": (",", ".", "%Y-%m-%d %H:%M:%S", 2),
    "semicolons, decimal commas, day first": (";", ",", "%d.%m.%Y %H:%M", 2),
    "spaces, date and clock apart": (" ", ".", "%Y-%m-%d %H:%M", 2),
    "quoted times, every digit": (",", ".", '"%Y-%m-%dT%H:%M:%SZ"', 15),
}


def in_a_process(imports: str, work: str, *arguments: object) -> tuple[float, int]:
    script = _MEASURED.format(imports=imports, work=work)
    printed = measure_command(sys.executable, "-c", script, *arguments).printed
    seconds, memory = json.loads(printed.splitlines()[-1])
    return seconds, memory


def save_table(path: Path, mark: str, decimal: str, form: str, decimals: int) -> None:
    """With a title, a few comments and missing cells among the rows, and a footer."""
    times = pd.date_range("1940", periods=YEARS * 8766, freq="h")
    values = np.random.default_rng(0).uniform((0.2, 4, 5, 0), (9, 14, 18, 360), (times.size, 4))
    days, clocks = form[: form.index("%H")], form[form.index("%H") :]
    stamps = np.add.outer(
        *(own.to_numpy(object) for own in (times[::24].strftime(days), times[:24].strftime(clocks)))
    )
    row = f"{mark}%.{decimals}f" * 4
    lines = [
        stamp + (row % tuple(own)).replace(".", decimal)
        for stamp, own in zip(stamps.ravel(), values.tolist(), strict=False)
    ]
    for at in range(5000, len(lines), 20_000):
        lines[at] = f"{lines[at].rpartition(mark)[0]}{mark}NA\n# serviced"
    header = mark.join(["date"] * (mark == " ") + ["time", "hm0_m", "te_s", "tp_s", "mwd_deg"])
    path.write_text("\n".join(["# A hindcast", header, *lines, "", "End of record", ""]))


def long_table(folder: Path) -> list[bool]:
    verdicts = []
    for name, (mark, decimal, form, decimals) in [*_SAVED_FORMS.items()][: 2 if QUICK else None]:
        save_table(path := folder / "long.csv", mark, decimal, form, decimals)
        options = {"sep": r"\s+" if mark == " " else mark, "decimal": decimal, "comment": "#"}
        told = json.dumps(options | {"nrows": YEARS * 8766}), form.strip('"')
        theirs = in_a_process("import pandas as pd", _PANDAS_READ, path, *told)
        ours = in_a_process(_OUR_IMPORTS, _OUR_READ, path)
        time, memory = (own / other for own, other in zip(ours, theirs, strict=True))
        claim = (
            f"{YEARS} hourly years, {name}: {ours[0]:.2f} s and {ours[1] / 1e6:.0f} MB, which is "
            f"{time:.1f} and {memory:.1f} times pandas; at most 5"
        )
        verdicts.append(verdict(claim, max(time, memory) <= 5))
    return verdicts


def save_days(folder: Path, count: int) -> Path:
    """Each day has its own history and time origin. Returns the recipe."""
    (folder / "days").mkdir(parents=True)
    with netCDF4.Dataset(model := folder / "model.nc", "w") as file:
        file.title, file.Conventions = "A wave model's daily output", "CF-1.8"
        for name, values, units in (
            ("time", np.arange(0, 24, 3), ""),
            ("lat", 54 + np.arange(4) / 10, "degrees_north"),
            ("lon", -10 + np.arange(4) / 10, "degrees_east"),
        ):
            file.createDimension(name, values.size)
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = units
        for name, standard_name, units in (
            ("hs", "sea_surface_wave_significant_height", "m"),
            ("tp", "sea_surface_wave_period_at_variance_spectral_density_maximum", "s"),
            ("dir", "sea_surface_wave_from_direction", "degree"),
        ):
            made = file.createVariable(name, "f4", ("time", "lat", "lon"), fill_value=-999)
            made.standard_name, made.units = standard_name, units
    chance = np.random.default_rng(0)
    for day in pd.date_range("2010", periods=count):
        with netCDF4.Dataset(shutil.copy(model, folder / f"days/{day:%Y%m%d}.nc"), "a") as file:
            file.history = f"{day:%a %b %d %Y}: written by the model"
            file["time"].units = f"hours since {day:%Y-%m-%d}"
            for name, low, high in (("hs", 0.5, 4), ("tp", 6, 14), ("dir", 0, 360)):
                file[name][:] = chance.uniform(low, high, file[name].shape)
    (recipe := folder / "days.toml").write_text(
        'name = "days"\noutput = "atlas"\nwave.source = "days"'
    )
    return recipe


def many_files(folder: Path) -> list[bool]:
    """The quick size takes off a build of a few files, since start-up would swamp the rest."""
    recipe, few = save_days(folder / "many", DAYS), save_days(folder / "few", 30)
    measure("build", few)
    build = measure("build", recipe).cpu_seconds
    ours = build / DAYS
    if QUICK:
        ours = (build - measure("build", "--force", few).cpu_seconds) / (DAYS - 30)
    read = "import netCDF4, pathlib", _NETCDF4_READ, recipe.parent / "days"
    theirs = in_a_process(*read)[0] / DAYS
    claim = (
        f"a build from {DAYS:,} daily files takes {1000 * ours:.1f} ms a file, which is "
        f"{ours / theirs:.1f} times reading them with netCDF4; at most 3"
    )
    return [verdict(claim, ours <= 3 * theirs)]


def tiny_build(recipe: Path) -> bool:
    imports = sys.executable, "-c", "import xarray, zarr, scipy, netCDF4"
    theirs, ours = in_turns(
        lambda: measure_command(*imports).cpu_seconds,
        lambda: measure("build", "--force", recipe).cpu_seconds,
        rounds=2 * ROUNDS - 1,
    )
    claim = (
        f"a tiny {recipe.stem} build takes {ours:.1f} s, which is {ours / theirs:.1f} times "
        "importing xarray, zarr, scipy and netCDF4; at most 2.5"
    )
    return verdict(claim, ours <= 2.5 * theirs)


def first_build(recipe: Path) -> list[bool]:
    """In wall time, since the work is shared among cores."""

    def cold(*settings: str) -> Measured:
        # Older code need not be able to read the atlas that this code wrote.
        shutil.rmtree(recipe.with_name(f"{recipe.stem}-atlas"))
        with tempfile.TemporaryDirectory() as cache:
            build = sys.executable, "-m", "marine_atlas", "build", recipe
            return measure_command("env", f"NUMBA_CACHE_DIR={cache}", *settings, *build)

    ours = cold()
    said = (
        f"the first {recipe.stem} build takes {ours.seconds:.1f} s ({ours.cpu_seconds:.1f} of CPU)"
    )
    verdicts = [verdict(f"{said}, and says why it waits", "Compiling" in ours.printed)]
    if earlier := os.environ.get("BEFORE"):
        # As installing does. Otherwise one side might be timed with its bytecode, and one without.
        for source in (earlier, Path(marine_atlas.__file__).parent):
            compileall.compile_dir(source, quiet=1)
        now, before = in_turns(
            lambda: cold().seconds, lambda: cold(f"PYTHONPATH={earlier}").seconds
        )
        claim = f"its {now:.1f} s are {now / before:.2f} of the {before:.1f} s before; at most 1/3"
        verdicts.append(verdict(claim, now <= before / 3))
    return verdicts


def main() -> None:
    verdicts, chosen = [], sys.argv[1:] or ["table", "files", "tiny", "first"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        verdicts += long_table(folder) if "table" in chosen else []
        verdicts += many_files(folder) if "files" in chosen else []
        for kind in KINDS[: 1 if QUICK else None] if {"tiny", "first"} & {*chosen} else ():
            measure("build", recipe := tiny_recipe(folder, kind))
            verdicts += [tiny_build(recipe)] if "tiny" in chosen else []
            verdicts += first_build(recipe) if "first" in chosen else []
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
