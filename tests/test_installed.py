"""The product as users get it: a wheel, and the public names."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import marine_atlas
from tests.support import seas
from tests.support.running import write_recipe
from tests.support.servers import BIN

ROOT = Path(__file__).parents[1]


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@pytest.mark.timeout(900)
def test_a_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    uv = shutil.which("uv", path=BIN) or pytest.skip("needs uv, which `make setup` installs")
    run(uv, "build", "--quiet", "--wheel", "--out-dir", tmp_path, cwd=ROOT)
    run(uv, "venv", "--quiet", "--python", sys.executable, "env", cwd=tmp_path)
    wheel, pins = next(tmp_path.glob("*.whl")), ROOT / "constraints.txt"
    run(uv, "pip", "install", "--quiet", "--python", "env", "-c", pins, wheel, cwd=tmp_path)

    done = run(tmp_path / "env/bin/marine-atlas", "demo", "out", cwd=tmp_path)

    assert "embedded server" in done.stderr
    assert "Synthetic" in done.stdout
    assert str(tmp_path / "out/maps.png") in done.stdout
    assert np.unique(imread(tmp_path / "out/maps.png").reshape(-1, 4), axis=0).shape[0] > 300
    atlas = marine_atlas.open_atlas(tmp_path / "out/atlas")
    assert atlas.manifest["synthetic"]
    assert all("Synthetic" in layer.attrs["comment"] for layer in atlas.tide.data_vars.values())
    shutil.rmtree(tmp_path / "env")


def test_a_script_without_a_main_guard_builds_once(tmp_path):
    seas.saved(seas.waves(), tmp_path / "sea.nc")
    write_recipe(tmp_path / "recipe.toml", wave={"source": "sea.nc"}, compute={"workers": 1})
    (tmp_path / "script.py").write_text(
        "import marine_atlas\n"
        "print('started')\n"
        "print(int(marine_atlas.build('recipe.toml').wave.sample_count.max()))\n"
    )
    assert run(sys.executable, "script.py", cwd=tmp_path).stdout == "started\n48\n"

    light = (
        "import sys, marine_atlas; marine_atlas.open_atlas('atlas').wave.load();"
        "print(sorted({'numba', 'prefect'} & set(sys.modules)))"
    )
    assert run(sys.executable, "-c", light, cwd=tmp_path).stdout == "[]\n"


def test_the_public_names_are_these_and_all_load():
    names = ["Atlas", "InputError", "MarineAtlasError", "Site", "build", "ingest", "open_atlas"]
    assert [getattr(marine_atlas, name).__name__ for name in marine_atlas.__all__] == names
