import itertools

from marine_atlas import open_atlas
from tests.support import seas
from tests.support.running import command, write_recipe
from tests.support.servers import free_port, prefect_records, wait_until


def stage_runs(api, recipe):
    (run,) = [
        r for r in prefect_records(api, "flow_runs") if r["parameters"]["recipe"] == str(recipe)
    ]
    tasks = prefect_records(api, "task_runs", {"flow_runs": {"id": {"any_": [run["id"]]}}})
    return {task["name"]: (task["state_type"], task["run_count"]) for task in tasks}


def test_a_wrong_recipe_fails_once_with_one_message(tmp_path, prefect_api):
    recipe = write_recipe(tmp_path / "r.toml", wave={"source": "missing.nc"})
    done = command("build", recipe, "--prefect", status=2, env={"PREFECT_API_URL": prefect_api})
    assert done.stderr.count("does not exist") == 1
    wait_until(
        lambda: stage_runs(prefect_api, recipe) == {"check": ("FAILED", 1)}, "no failure", 60
    )


def test_an_outage_that_outlasts_the_requests_retries_the_stage(
    tmp_path, prefect_api, prefix, proxy, scheduler
):
    count = itertools.count()
    proxy.before = lambda request: 503 if "/tiles/" in request.key and next(count) < 6 else None
    seas.saved(seas.waves(), tmp_path / "sea.nc")
    keys = {
        "output": prefix,
        "storage_options": {"endpoint_url": proxy.url},
        "compute": {"scheduler": scheduler},
    }
    recipe = write_recipe(tmp_path / "r.toml", wave={"source": "sea.nc"}, **keys)
    command("build", recipe, "--prefect", env={"PREFECT_API_URL": prefect_api})
    assert open_atlas(prefix).wave.sample_count[0, 0] == 48
    wait_until(
        lambda: stage_runs(prefect_api, recipe)["analyse"] == ("COMPLETED", 2), "no retry", 60
    )


def test_a_server_that_does_not_answer(tmp_path):
    recipe = write_recipe(tmp_path / "r.toml", wave={"source": "sea.nc"})
    env = {
        "PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api",
        "PREFECT_CLIENT_MAX_RETRIES": "0",
    }
    assert (
        "No Prefect server answers"
        in command("build", recipe, "--prefect", status=2, env=env).stderr
    )
